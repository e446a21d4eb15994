#include "capture/file/file_clock.hpp"

#include <algorithm>

namespace sipsieve::capture {
namespace {

// Jumps back and forth must not add up to more than an Instant holds.
constexpr Duration kLongestReplay = std::chrono::years{100};

}  // namespace

Instant FileClock::jump(Instant stamp, std::optional<Instant> next) {
  if (!last_) {
    last_ = stamp;
    return now_;
  }
  const Duration distance = stamp - *last_;
  // A stray: the next packet carries on from where the clock was.
  if (next && *next >= *last_ - kJitter && !(*last_ <= stamp && stamp <= *next + kJitter) &&
      *next - *last_ < std::chrono::abs(*next - stamp)) {
    ++faults_;
    return now_;
  }
  if (distance < Duration::zero()) {
    ++faults_;
    // How long the step took is unknown. Where time keeps running backwards, its pace is all there
    // is.
    const bool keeps_falling = !next || *next < stamp - kJitter;
    now_ += keeps_falling ? std::min(-distance, kLongestStep) : pace_;
    abandoned_ = last_;
  } else if (abandoned_ && stamp >= *abandoned_ && stamp - *abandoned_ <= kLongestStep &&
             distance > std::chrono::days{1}) {
    now_ += pace_;
  } else {
    now_ += distance < kLongestReplay - (now_ - start_) ? distance : kLongestStep;
  }
  last_ = stamp;
  return now_;
}

}  // namespace sipsieve::capture
