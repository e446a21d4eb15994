#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "sipsieve/base/time.hpp"

namespace sipsieve::cluster {

// Microseconds on another clock.
using Stamp = std::int64_t;

// Converts between this node's instants and another clock. Between nodes that is Redis's, so their
// own wall clocks play no part.
struct Timebase {
  Duration offset{};  // the other clock minus Instant

  static Timebase wall() {
    return {std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch()};
  }
  Stamp stamp(Instant instant) const { return (instant.time_since_epoch() + offset) / 1us; }
  Instant instant(Stamp stamp) const { return Instant{stamp * 1us - offset}; }
};

// Any stamp up to this one converts without overflow.
inline constexpr Stamp kLastStamp = Stamp{1} << 52;

// Follows Redis's clock. For any thread.
class RedisClock {
 public:
  // Redis read `stamp` between `asked` and `answered`. The estimate moves only as far as that
  // proves it wrong, so a slow answer does not disturb it.
  void observe(Stamp stamp, Instant asked, Instant answered) {
    const Duration least = stamp * 1us - answered.time_since_epoch();
    const Duration most = stamp * 1us - asked.time_since_epoch();
    offset_ = std::clamp(offset_.load(), least, most);
  }
  Timebase timebase() const { return {offset_}; }

 private:
  std::atomic<Duration> offset_ = Duration::zero();
};

}  // namespace sipsieve::cluster
