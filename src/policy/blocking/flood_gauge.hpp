#pragma once

#include <cstdint>

#include "sipsieve/base/time.hpp"

namespace sipsieve::policy {

// Shedding comes in slices, so that it ends by itself and the engine keeps a look at the sender.
inline constexpr Duration kShedSlice = 1s;

// Tells when dropped packets come fast enough to be worth shedding: 2,000 a second.
class FloodGauge {
 public:
  // Counts one packet. True at most once in a period.
  bool floods(Instant now) {
    if (now - since_ >= kPeriod) {
      since_ = now;
      packets_ = 0;
    }
    return ++packets_ == kPackets;
  }

 private:
  static constexpr Duration kPeriod = 100ms;
  static constexpr std::uint32_t kPackets = 200;

  Instant since_;
  std::uint32_t packets_ = 0;
};

}  // namespace sipsieve::policy
