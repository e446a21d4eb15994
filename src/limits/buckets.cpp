#include "sipsieve/limits/buckets.hpp"

#include <algorithm>
#include <cmath>

namespace sipsieve::limits {
namespace {

// Far enough for any limit, and near enough to be added to an Instant.
constexpr Duration kLongestWait = 24h * 365 * 50;

Duration ticks_as_wait(__int128_t ticks) {
  return Duration{static_cast<Duration::rep>(std::min<__int128_t>(ticks, kLongestWait.count()))};
}

Duration seconds_as_wait(double seconds) {
  return Duration{std::llround(std::min(seconds, to_seconds(kLongestWait)) * 1e9)};
}

__int128_t divide_up(__int128_t amount, __int128_t by) { return (amount + by - 1) / by; }

}  // namespace

void LumpBucket::fill(const Limit& limit, Instant now) {
  const Instant last = filled_at_.value_or(now);
  const std::int64_t lumps = std::max<std::int64_t>((now - last) / limit.interval, 0);
  filled_at_ = last + lumps * limit.interval;
  const __int128_t left = std::min(spent_, limit.capacity) - __int128_t{lumps} * limit.lump;
  spent_ = static_cast<std::int64_t>(std::max<__int128_t>(left, 0));
}

Decision LumpBucket::take(const Limit& limit, Instant now, std::int64_t cost) {
  fill(limit, now);
  const std::int64_t lacking = cost - (limit.capacity - spent_);
  if (lacking <= 0) {
    spent_ += cost;
    return Decision::allow(limit.capacity - spent_);
  }
  if (cost > limit.capacity || limit.lump <= 0) return Decision::refuse(Duration::max());
  const Duration refill = ticks_as_wait(divide_up(lacking, limit.lump) * limit.interval.count());
  return Decision::refuse(refill - (now - *filled_at_));
}

bool LumpBucket::idle(const Limit& limit, Instant now) const {
  LumpBucket later = *this;
  later.fill(limit, now);
  return later.spent_ == 0;
}

__int128_t EvenBucket::spent_at(const Limit& limit, Instant now) const {
  if (spent_ == 0) return 0;
  const __int128_t token = limit.period.count();
  const __int128_t old_token = period_.count();
  const __int128_t spent = spent_ / old_token * token + spent_ % old_token * token / old_token;
  const __int128_t regained =
      __int128_t{std::max(now - taken_at_, Duration{}).count()} * limit.capacity;
  return std::max<__int128_t>(std::min(spent, token * limit.capacity) - regained, 0);
}

Decision EvenBucket::take(const Limit& limit, Instant now) {
  if (limit.capacity <= 0) return Decision::refuse(Duration::max());
  const __int128_t token = limit.period.count();
  const __int128_t lacking = spent_at(limit, now) + token - token * limit.capacity;
  if (lacking > 0) return Decision::refuse(ticks_as_wait(divide_up(lacking, limit.capacity)));
  spend(limit, now, 1);
  return Decision::allow(remaining(limit, now));
}

void EvenBucket::spend(const Limit& limit, Instant now, std::int64_t count) {
  spent_ = spent_at(limit, now) + __int128_t{count} * limit.period.count();
  period_ = limit.period;
  taken_at_ = now;
}

std::int64_t EvenBucket::remaining(const Limit& limit, Instant now) const {
  return limit.capacity -
         static_cast<std::int64_t>(divide_up(spent_at(limit, now), limit.period.count()));
}

Duration EvenBucket::debt(const Limit& limit, Instant now) const {
  return limit.capacity > 0 ? ticks_as_wait(spent_at(limit, now) / limit.capacity) : Duration{};
}

void EvenBucket::owe(const Limit& limit, Instant now, Duration debt) {
  spend(limit, now, 0);
  spent_ = std::max(spent_, __int128_t{debt.count()} * limit.capacity);
}

Duration LeakyBucket::debt(const Limit& limit, Instant now) const {
  return seconds_as_wait(next_excess(limit, now) / limit.rate);
}

void LeakyBucket::owe(const Limit& limit, Instant now, Duration debt) {
  const double next = std::max(next_excess(limit, now), to_seconds(debt) * limit.rate);
  excess_ = std::min(next - 1, static_cast<double>(limit.burst));
  taken_at_ = now;
}

double LeakyBucket::next_excess(const Limit& limit, Instant now) const {
  if (!taken_at_) return 0;
  return std::max(excess_ - limit.rate * to_seconds(now - *taken_at_) + 1, 0.0);
}

Decision LeakyBucket::take(const Limit& limit, Instant now) {
  // A sender at exactly the rate must not be refused for a rounding error.
  constexpr double kRounding = 1e-9;
  const double excess = next_excess(limit, now);
  const double spare = static_cast<double>(limit.burst) - excess;
  if (spare < -kRounding) return Decision::refuse(seconds_as_wait(-spare / limit.rate) + 1ns);
  excess_ = excess;
  taken_at_ = now;
  return Decision::allow(static_cast<std::int64_t>(spare + kRounding),
                         seconds_as_wait(excess / limit.rate));
}

void LeakyBucket::spend(const Limit& limit, Instant now, std::int64_t count) {
  if (count <= 0) return;
  excess_ = std::min(next_excess(limit, now) + static_cast<double>(count - 1),
                     static_cast<double>(limit.burst));
  taken_at_ = now;
}

}  // namespace sipsieve::limits
