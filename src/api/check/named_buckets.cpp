#include <mutex>

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/base/hash.hpp"
#include "sipsieve/http/bucket_table.hpp"
#include "sipsieve/limits/buckets.hpp"

namespace sipsieve::api {

struct NamedBuckets::State {
  struct NamedBucket {
    std::uint64_t id = 0;
    std::uint64_t limit_id = 0;
    limits::EvenBucket::Limit limit;  // as of its last use
    limits::EvenBucket bucket;
  };

  explicit State(std::size_t cap) : table(cap) {}

  const Hasher hasher = Hasher::random();
  std::mutex mutex;
  Table<NamedBucket> table;
};

NamedBuckets::NamedBuckets(std::size_t cap) : state_(std::make_unique<State>(cap)) {}
NamedBuckets::~NamedBuckets() = default;

Answer NamedBuckets::check(const LimitQuestion& question, Instant now) {
  const std::uint64_t limit_id = state_->hasher(question.limit_id);
  const auto drained = [now](const State::NamedBucket& record) {
    return 1 - static_cast<double>(record.bucket.remaining(record.limit, now)) /
                   static_cast<double>(record.limit.capacity);
  };
  const std::scoped_lock lock(state_->mutex);
  State::NamedBucket& record =
      http::find_or_make(state_->table, state_->hasher(question.client_id, limit_id), drained);
  record.limit_id = limit_id;
  record.limit = {question.limit, question.period};
  const limits::Decision decision = record.bucket.take(record.limit, now);
  return {decision.allowed, decision.remaining};
}

void NamedBuckets::forget(std::string_view limit_id) {
  constexpr std::size_t kSlice = 4096;  // checks go on between two slices
  const std::uint64_t forgotten = state_->hasher(limit_id);
  Slot next = 1;
  while (next != kNoSlot) {
    const std::scoped_lock lock(state_->mutex);
    next = state_->table.visit_from(next, kSlice, [&](State::NamedBucket& record) {
      if (record.limit_id == forgotten) state_->table.remove(record);
    });
  }
}

std::size_t NamedBuckets::size() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->table.size();
}

}  // namespace sipsieve::api
