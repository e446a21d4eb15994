#include "cluster/changes/unblock_tombstones.hpp"

#include <algorithm>
#include <utility>

#include "cluster/changes/codec.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::cluster {
namespace {

// The same lift comes back from Redis with a time that is off by the error of two conversions.
constexpr Duration kSameLiftWithin = 2ms;

void warn_unless_saved(const Result<>& saved) {
  if (!saved) log::warning("unblocks may not outlast a restart: {}", saved.error());
}

}  // namespace

UnblockTombstones::UnblockTombstones(const std::filesystem::path& file, std::size_t cap,
                                     Instant now)
    : cap_(cap), log_file_(file) {
  const Timebase wall = Timebase::wall();
  for (const std::string& line : log_file_.read()) {
    const auto change = decode(line, wall, now);
    if (change && std::holds_alternative<Lift>(*change)) remember(std::get<Lift>(*change), now);
  }
  rewrite(now);
}

bool UnblockTombstones::add(const Lift& lift, Instant now) {
  const std::scoped_lock lock{mutex_};
  if (!remember(lift, now)) return false;
  if (!lift.scope.drops) unsaved_.push_back(lift);
  return true;
}

bool UnblockTombstones::remember(const Lift& lift, Instant now) {
  if (lift.expires <= now) return false;
  const auto known = lifts_.find(lift.scope);
  if (known != lifts_.end() && lift.at <= known->second.at + kSameLiftWithin) return false;
  if (known == lifts_.end() && lifts_.size() >= cap_) evict(now);
  lifts_.insert_or_assign(lift.scope, lift);
  has_bits_.at(lift.scope.addresses.bits) = true;
  return true;
}

void UnblockTombstones::evict(Instant now) {
  std::vector<Instant> ends;
  ends.reserve(lifts_.size());
  for (const auto& [scope, lift] : lifts_) ends.push_back(lift.expires);
  const auto tenth = ends.begin() + std::ssize(ends) / 10;
  std::ranges::nth_element(ends, tenth);
  const Instant until = std::max(*tenth, now);
  std::erase_if(lifts_, [until](const auto& entry) { return entry.second.expires <= until; });
}

void UnblockTombstones::save(Instant now) {
  const std::scoped_lock saving{saving_};
  std::unique_lock lock{mutex_};
  const std::vector<Lift> lifts = std::exchange(unsaved_, {});
  const bool bloated = log_file_.is_bloated(lifts_.size());
  lock.unlock();
  if (bloated || lifts.size() > 1) return rewrite(now);
  if (!lifts.empty()) warn_unless_saved(log_file_.append(encode(lifts.front(), Timebase::wall())));
}

void UnblockTombstones::rewrite(Instant now) {
  const Timebase wall = Timebase::wall();
  std::vector<std::string> lines;
  for (const Lift& lift : all(now)) {
    if (!lift.scope.drops) lines.push_back(encode(lift, wall));
  }
  warn_unless_saved(log_file_.replace(lines));
}

bool UnblockTombstones::ends(const policy::Block& block) const {
  const std::scoped_lock lock{mutex_};
  const net::Prefix& address = block.target.address;
  const auto any_from = [&](const net::Prefix& first, const auto& is_in_range) {
    for (auto entry = lifts_.lower_bound({.addresses = first});
         entry != lifts_.end() && is_in_range(entry->first.addresses); ++entry) {
      if (entry->second.ends(block.target, block)) return true;
    }
    return false;
  };
  for (int bits = 0; bits < address.bits; ++bits) {
    if (!has_bits_.at(bits)) continue;
    const net::Prefix around = net::Prefix::of(address.first, bits);
    if (any_from(around, [&](const net::Prefix& other) { return other == around; })) return true;
  }
  return any_from(address, [&](const net::Prefix& other) { return other.first <= address.last(); });
}

std::vector<Lift> UnblockTombstones::all(Instant now) const {
  const std::scoped_lock lock{mutex_};
  std::vector<Lift> lifts;
  for (const auto& [scope, lift] : lifts_) {
    if (lift.expires > now) lifts.push_back(lift);
  }
  return lifts;
}

}  // namespace sipsieve::cluster
