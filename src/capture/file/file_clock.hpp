#pragma once

#include <cstdint>
#include <optional>

#include "sipsieve/base/time.hpp"

namespace sipsieve::capture {

// Turns a file's timestamps into a time that never runs backwards. Packets keep their distances, so
// a step of the capturing host's clock neither makes a flood nor hides one.
class FileClock {
 public:
  explicit FileClock(Instant start) : start_(start), now_(start) {}

  // Whether the stamp is so far from the last that the one after it must be known to judge it.
  bool is_jump(Instant stamp) const {
    return !last_ || stamp - *last_ > kLongestStep || *last_ - stamp > kJitter;
  }

  // For a stamp that is no jump.
  Instant step(Instant stamp) {
    if (stamp > *last_) {
      pace_ = stamp - *last_;
      now_ += pace_;
      last_ = stamp;
    }
    return now_;
  }

  Instant jump(Instant stamp, std::optional<Instant> next);

  Instant now() const { return now_; }
  // Timestamps that ran backwards or strayed.
  std::uint64_t faults() const { return faults_; }

 private:
  static constexpr Duration kJitter = 100ms;  // between processors and interfaces
  static constexpr Duration kLongestStep = 1min;

  Instant start_;
  Instant now_;
  std::optional<Instant> last_;
  std::optional<Instant> abandoned_;  // the last stamp before the clock stepped back
  Duration pace_{};                   // the latest ordinary distance between packets
  std::uint64_t faults_ = 0;
};

}  // namespace sipsieve::capture
