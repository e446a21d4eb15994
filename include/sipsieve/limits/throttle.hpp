#pragma once

#include <cstdint>
#include <utility>

#include "sipsieve/limits/buckets.hpp"

namespace sipsieve::limits {

// Lets `burst` things through at once and as many again over each `period`, and counts the rest.
class Throttle {
 public:
  Throttle(std::int64_t burst, Duration period) : limit_{burst, period} {}

  bool admit(Instant now) {
    const bool allowed = bucket_.take(limit_, now).allowed;
    if (!allowed) ++held_back_;
    return allowed;
  }
  void hold_back() { ++held_back_; }
  // How many were refused since the last call.
  std::uint64_t take_held_back() { return std::exchange(held_back_, 0); }

 private:
  limits::EvenBucket::Limit limit_;
  limits::EvenBucket bucket_;
  std::uint64_t held_back_ = 0;
};

// Tells how much a total has grown, at most once in each `period`.
class GrowthThrottle {
 public:
  explicit GrowthThrottle(Duration period) : throttle_(1, period) {}

  // Zero while there is nothing new, or it is too soon.
  std::uint64_t take(std::uint64_t total, Instant now) {
    return total != told_ && throttle_.admit(now) ? total - std::exchange(told_, total) : 0;
  }

 private:
  Throttle throttle_;
  std::uint64_t told_ = 0;
};

}  // namespace sipsieve::limits
