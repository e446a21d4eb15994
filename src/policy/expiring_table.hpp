#pragma once

#include <array>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "sipsieve/base/table.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/policy/report.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

// A Table whose records end at their member `expires`. At the cap, a new record takes the place of
// an old one: of a few, the first that is over or has no `worth()`, or else the one of least
// worth.
template <typename T>
class ExpiringTable {
 public:
  explicit ExpiringTable(std::size_t cap) : records_(cap) {}

  T* find(std::uint64_t id, Instant now) const {
    T* record = records_.empty() ? nullptr : records_.find(id);
    return record != nullptr && record->expires > now ? record : nullptr;
  }

  // The record with this id, which is a new one if there is none that lives. Set its `expires`.
  T& find_or_add(std::uint64_t id, Instant now) {
    if (T* record = records_.find(id)) {
      if (record->expires > now) return *record;
      records_.remove(*record);
    }
    if (records_.full()) evict(now);
    return records_.add(id);
  }

  void remove(T& record) { records_.remove(record); }
  // The two steps of an early lookup.
  void prefetch_index(std::uint64_t id) const { records_.prefetch_index(id); }
  void prefetch_record(std::uint64_t id) const { records_.prefetch(records_.guess(id)); }

  // Frees some of what is over. Call it at each tick.
  void sweep(Instant now, std::size_t ticks_for_all = 100) {
    // Each is removed a few later, when its place in the index has been fetched.
    std::array<T*, 8> ended{};
    std::size_t count = 0;
    records_.sweep(ticks_for_all, [&](T& record) {
      if (record.expires > now) return;
      records_.prefetch_index(record.id);
      if (T* due = std::exchange(ended[count++ % ended.size()], &record)) records_.remove(*due);
    });
    for (T* due : ended) {
      if (due != nullptr) records_.remove(*due);
    }
  }

  const Table<T>& records() const { return records_; }
  bool empty() const { return records_.empty(); }
  TableUse use() const { return {records_.size(), records_.cap(), evictions_}; }

 private:
  void evict(Instant now) {
    T* victim = &records_.next_victim();
    if constexpr (requires { victim->worth(); }) {
      constexpr int kSampled = std::is_same_v<decltype(victim->worth()), bool> ? 4 : 16;
      const auto worth = [now](const T& record) {
        return record.expires > now ? static_cast<std::size_t>(record.worth()) : 0;
      };
      for (int n = 1; n < kSampled && worth(*victim) > 0; ++n) {
        T& next = records_.next_victim();
        if (worth(next) < worth(*victim)) victim = &next;
      }
      evictions_ += worth(*victim) > 0 ? 1 : 0;
    } else {
      evictions_ += victim->expires > now ? 1 : 0;
    }
    records_.prefetch_victims();
    records_.remove(*victim);
  }

  Table<T> records_;
  std::uint64_t evictions_ = 0;
};

// Two such tables, one for strangers. Forged senders are strangers, so however many of them come,
// they push out no customer's record.
template <typename T>
class TablesByStanding {
 public:
  explicit TablesByStanding(std::size_t cap_of_each)
      : strangers_(cap_of_each), others_(cap_of_each) {}

  T* find(std::uint64_t id, Instant now) const {
    T* record = others_.find(id, now);
    return record != nullptr ? record : strangers_.find(id, now);
  }

  T& find_or_add(std::uint64_t id, Standing standing, Instant now) {
    const bool stranger = standing == Standing::stranger;
    if (T* record = (stranger ? others_ : strangers_).find(id, now)) return *record;
    return (stranger ? strangers_ : others_).find_or_add(id, now);
  }

  void remove(T& record) {
    (others_.records().find(record.id) == &record ? others_ : strangers_).remove(record);
  }

  void prefetch_index(std::uint64_t id) const {
    strangers_.prefetch_index(id);
    others_.prefetch_index(id);
  }
  void prefetch_record(std::uint64_t id) const {
    strangers_.prefetch_record(id);
    others_.prefetch_record(id);
  }

  void sweep(Instant now) {
    strangers_.sweep(now);
    others_.sweep(now);
  }

  TableUse use() const {
    const TableUse a = strangers_.use();
    const TableUse b = others_.use();
    return {a.size + b.size, a.cap + b.cap, a.overflows + b.overflows};
  }

 private:
  ExpiringTable<T> strangers_;
  ExpiringTable<T> others_;
};

}  // namespace sipsieve::policy
