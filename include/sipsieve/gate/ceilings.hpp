#pragma once

#include <cstdint>

#include "sipsieve/base/time.hpp"
#include "sipsieve/gate/lane.hpp"

namespace sipsieve::gate {

// The percentage of a system limit that a lane and those below it may use together. What is above
// is always left for the better lanes.
inline constexpr ByLane<int> kCeilings{{100, 98, 95, 92, 88, 80}};

// Of a ceiling on a minute, this many points come only at an even pace, so that no burst can shut
// a lane for the rest of the minute.
inline constexpr int kPacedPercent = 30;

// A sender that retransmitted stays in that lane for its next two tries, and for the credentials.
inline constexpr Duration kRetransmittedFor = 8s;

// Rounded up, so that a small limit is not lost to the reserves.
constexpr std::uint32_t percent_of(std::uint32_t allowed, int percent) {
  return static_cast<std::uint32_t>((std::uint64_t{allowed} * percent + 99) / 100);
}

}  // namespace sipsieve::gate
