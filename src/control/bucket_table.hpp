#pragma once

#include "sipsieve/base/table.hpp"

namespace sipsieve::control {

// The record with this id, made if need be. At the cap it takes the place of the least drained of
// a few, so a crowd of new keys cannot hand a fresh bucket to a client that has emptied its own.
template <typename Record, typename Drained>
Record& find_or_make(Table<Record>& table, std::uint64_t id, const Drained& drained) {
  if (Record* record = table.find(id)) return *record;
  if (table.full()) {
    constexpr int kCandidates = 8;
    Record* victim = &table.next_victim();
    for (int i = 1; i < kCandidates; ++i) {
      Record& other = table.next_victim();
      if (drained(other) < drained(*victim)) victim = &other;
    }
    table.remove(*victim);
  }
  return table.add(id);
}

}  // namespace sipsieve::control
