#pragma once

#include <algorithm>
#include <chrono>

#include "sipsieve/base/time.hpp"

namespace sipsieve::capture {

// The kernel stamps packets by the wall clock. This turns stamps into monotonic time by their age,
// so a backlog keeps its pace, and a step of the wall clock touches only the packets in the ring.
class LiveClock {
 public:
  // Both clocks, read at one moment.
  void sample(Instant now, std::chrono::nanoseconds unix_now) {
    now_ = now;
    unix_now_ = unix_now;
  }

  Instant place(std::chrono::nanoseconds unix_time) {
    return reach(now_ - std::max(unix_now_ - unix_time, Duration::zero()));
  }

  // With nothing left to read. The block that the kernel is still filling may have older packets.
  Instant catch_up() { return reach(now_ - kOpenBlock); }

  Instant reached() const { return reached_; }

 private:
  static constexpr Duration kOpenBlock = 10ms;  // a timer tick at the coarsest

  Instant reach(Instant time) { return reached_ = std::max(reached_, time); }

  Instant now_;
  std::chrono::nanoseconds unix_now_{};
  Instant reached_;
};

}  // namespace sipsieve::capture
