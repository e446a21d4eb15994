#pragma once

#include <chrono>

namespace sipsieve {

using namespace std::chrono_literals;

// Live, the monotonic clock, which a step of the wall clock cannot move. In a replay, the capture
// file's own clock. Logic takes an Instant as an argument and never reads a clock.
using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;
using Duration = Clock::duration;

// The end of something that has none.
inline constexpr Instant kNever = Instant::max();

constexpr double to_seconds(Duration span) { return std::chrono::duration<double>(span).count(); }

}  // namespace sipsieve
