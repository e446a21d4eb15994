#pragma once

#include <cstdint>

namespace sipsieve::net {

// What happened to frames on their way to deliveries. Totals, but for the last three.
struct DecodeStats {
  std::uint64_t malformed = 0;             // with broken headers or a bad checksum
  std::uint64_t duplicates = 0;            // seen again on another interface
  std::uint64_t forged = 0;                // came from outside with the SBC's address
  std::uint64_t fragments_incomplete = 0;  // datagrams that never became whole
  std::uint64_t fragments_over_cap = 0;    // datagrams given up for lack of room
  std::uint64_t streams_over_cap = 0;      // times that a TCP stream lost state for lack of room
  std::uint64_t stream_gaps = 0;           // times that bytes of a TCP stream never showed

  std::uint64_t datagrams_held = 0;
  std::uint64_t streams_held = 0;
  std::uint64_t bytes_held = 0;
};

}  // namespace sipsieve::net
