#pragma once

#include <cstdint>

#include "sipsieve/base/table.hpp"

namespace sipsieve::http {

// The record to drop from a full table: the least drained of a few, so that a crowd of new keys
// cannot hand a fresh bucket to a client that has emptied its own.
template <typename Record, typename Drained>
Record& least_drained(Table<Record>& table, const Drained& drained) {
  constexpr int kCandidates = 8;
  Record* least = &table.next_victim();
  for (int i = 1; i < kCandidates; ++i) {
    Record& other = table.next_victim();
    if (drained(other) < drained(*least)) least = &other;
  }
  return *least;
}

template <typename Record, typename Drained>
Record& find_or_make(Table<Record>& table, std::uint64_t id, const Drained& drained) {
  if (Record* record = table.find(id)) return *record;
  if (table.full()) table.remove(least_drained(table, drained));
  return table.add(id);
}

}  // namespace sipsieve::http
