#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sipsieve/net/stats.hpp"

namespace sipsieve::capture {

struct InterfaceState {
  std::string name;
  bool up = false;  // present and not shut down
};

struct HepStats {
  std::uint64_t messages = 0;    // taken
  std::uint64_t duplicates = 0;  // already seen on the wire
  std::uint64_t refused = 0;     // from a sender that is not listed, or with the wrong key
  std::uint64_t malformed = 0;
};

// Totals since the start.
struct CaptureStats {
  std::uint64_t packets = 0;  // frames read
  std::uint64_t dropped = 0;  // frames that the kernel had no room for
  net::DecodeStats wire;
  HepStats hep;
  std::vector<InterfaceState> interfaces;
};

}  // namespace sipsieve::capture
