#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "sipsieve/base/time.hpp"

namespace sipsieve::net {

// Tells the first sighting of something from its sightings in other places. Identical things are
// counted as often as the place that saw most of them, in whatever order the places report.
// When it is full it forgets the oldest, which may then count twice.
class Deduplicator {
 public:
  Deduplicator(std::size_t capacity, Duration memory);

  // `fingerprint` is a keyed hash.
  bool is_first(std::uint64_t fingerprint, std::uint32_t place, Instant now);

 private:
  static constexpr std::size_t kWays = 4;
  static constexpr std::size_t kPlaces = 6;

  struct CopyCount {
    std::uint32_t place = 0;
    std::uint32_t count = 0;
  };
  struct alignas(64) Entry {
    std::uint64_t fingerprint = 0;
    Instant expires = Instant::min();
    std::array<CopyCount, kPlaces> tallies{};
  };

  Entry& entry_for(std::uint64_t fingerprint, Instant now);

  std::vector<Entry> entries_;
  Duration memory_;
};

}  // namespace sipsieve::net
