#include "policy/rules/budget.hpp"

#include <algorithm>

namespace sipsieve::policy {
namespace {

// Word of calls in progress is repeated every second or so; this old, it is a dead node's.
constexpr Duration kCallsHeardFor = 10s;
// Further off than any limit reaches; keeps a bad time from overflowing.
constexpr Duration kFurthestShared = 24h * 366 * 10;

bool is_plausible(const SharedBin& bin, Instant now) {
  return bin.at > now - kFurthestShared && bin.at < now + kFurthestShared;
}

}  // namespace

limits::Decision WindowBudget::ask(const Moment& at) const {
  return limits::FixedWindow{all_}.take(limit, at.unix_time(at.now));
}

void WindowBudget::spend(const Moment& at) {
  own_.spend(limit, at.unix_time(at.now), 1);
  all_.spend(limit, at.unix_time(at.now), 1);
}

// Dated by the middle of the window, where clocks that differ a little still agree on which it is.
void WindowBudget::describe(SharedKey& key, const Moment& at) {
  const Duration unix_time = at.unix_time(at.now);
  key.keep_until = at.now - unix_time % limit.window + limit.window;
  key.bins.push_back({key.keep_until - limit.window / 2, 0,
                      static_cast<std::uint32_t>(own_.used(limit, unix_time))});
}

void WindowBudget::merge(std::span<const SharedBin> bins, const Moment& at) {
  const Duration unix_time = at.unix_time(at.now);
  all_ = own_;
  for (const SharedBin& bin : bins) {
    if (is_plausible(bin, at.now) &&
        at.unix_time(bin.at) / limit.window == unix_time / limit.window) {
      all_.spend(limit, unix_time, bin.count);
    }
  }
}

template <typename Bucket>
void BucketBudget<Bucket>::spend(const Moment& at) {
  bucket_.spend(limit, at.now, 1);
  ++spent_;
}

// One bin: how much this node ever spent, and when the bucket as it knows it will be idle.
template <typename Bucket>
void BucketBudget<Bucket>::describe(SharedKey& key, const Moment& at) {
  const Instant idle_at = at.now + bucket_.debt(limit, at.now);
  key.keep_until = idle_at + 1s;
  key.bins.push_back({idle_at, 0, spent_});
}

template <typename Bucket>
void BucketBudget<Bucket>::merge(std::span<const SharedBin> bins, const Moment& at) {
  std::uint32_t others_spent = 0;
  Bucket theirs;
  for (const SharedBin& bin : bins) {
    if (!is_plausible(bin, at.now)) continue;
    others_spent += bin.count;
    theirs.owe(limit, at.now, bin.at - at.now);
  }
  // What they spent since a recent exchange can be added as it is. After a longer one it may have
  // drained, and the fullest of their buckets is the safer word.
  if (merged_at_ > at.now - 1s && others_spent > others_spent_) {
    bucket_.spend(limit, at.now, others_spent - others_spent_);
  } else {
    theirs.spend(limit, at.now, std::min<std::uint32_t>(spent_ - spent_at_merge_, 1));
  }
  if (!bins.empty()) bucket_.owe(limit, at.now, theirs.debt(limit, at.now));
  others_spent_ = others_spent;
  spent_at_merge_ = spent_;
  merged_at_ = at.now;
}

template class BucketBudget<limits::LeakyBucket>;
template class BucketBudget<limits::EvenBucket>;

limits::Decision CallBudget::ask(const Moment& at) const { return limit.admit(in_progress(at)); }

std::int64_t CallBudget::in_progress(const Moment& at) const {
  return std::int64_t{calls_} + (at.now - merged_at_ < kCallsHeardFor ? others_calls_ : 0);
}

void CallBudget::describe(SharedKey& key, const Moment& at) const {
  key.keep_until = at.now + kCallsHeardFor;
  if (calls_ > 0) key.bins.push_back({at.now, 0, calls_});
}

void CallBudget::merge(std::span<const SharedBin> bins, const Moment& at) {
  others_calls_ = 0;
  for (const SharedBin& bin : bins) {
    if (bin.at > at.now - kCallsHeardFor) others_calls_ += bin.count;
  }
  merged_at_ = at.now;
}

}  // namespace sipsieve::policy
