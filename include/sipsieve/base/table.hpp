#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>

#include "sipsieve/base/prefetch.hpp"
#include "sipsieve/base/slab.hpp"

namespace sipsieve {

// A capped set of records, found by their member `id`: a keyed 64-bit hash that stands for the key.
// Unlike in a library map, records never move, and a lookup can be started early, in steps. Ids
// that differ only in their low half are neighbours.
template <typename T>
class Table {
 public:
  explicit Table(std::size_t cap) : records_(cap) {}

  T* find(std::uint64_t id) const {
    for (std::size_t at = tag_of(id) & mask_; entry(at).slot != kNoSlot; at = next(at)) {
      if (entry(at).tag == tag_of(id) && records_[entry(at).slot].id == id) {
        return &records_[entry(at).slot];
      }
    }
    return nullptr;
  }

  // Requires !full(), and that the id is absent.
  T& add(std::uint64_t id) {
    if (3 * size() >= 2 * mask_) grow();
    T& record = records_.add();
    record.id = id;
    enter({tag_of(id), slot_of(record)});
    return record;
  }

  void remove(T& record) {
    std::size_t hole = tag_of(record.id) & mask_;
    while (entry(hole).slot != slot_of(record)) hole = next(hole);
    // Closing the hole, where a tombstone would stay, keeps probes short under endless churn.
    for (std::size_t at = next(hole); entry(at).slot != kNoSlot; at = next(at)) {
      if (((at - entry(at).tag) & mask_) >= ((at - hole) & mask_)) {
        entry(hole) = entry(at);
        hole = at;
      }
    }
    entry(hole) = {};
    records_.remove(record);
  }

  // The steps of an early lookup: prefetch_index, then a little later guess and prefetch.
  void prefetch_index(std::uint64_t id) const { sipsieve::prefetch(entry(tag_of(id) & mask_)); }
  Slot guess(std::uint64_t id) const {
    std::size_t at = tag_of(id) & mask_;
    while (entry(at).slot != kNoSlot && entry(at).tag != tag_of(id)) at = next(at);
    return entry(at).slot;
  }
  void prefetch(Slot slot) const { sipsieve::prefetch(records_[slot]); }

  // Visits the records of up to `count` slots from `first`, and returns the slot to go on from, or
  // kNoSlot at the end. `visit` may remove any record.
  template <typename Visit>
  Slot visit_from(Slot first, std::size_t count, Visit visit) const {
    Slot slot = std::max<Slot>(first, 1);
    for (; slot < records_.end() && count > 0; ++slot, --count) {
      if (holds(slot)) visit(records_[slot]);
    }
    return slot < records_.end() ? slot : kNoSlot;
  }

  template <typename Visit>
  void visit_all(Visit visit) const {
    visit_from(1, records_.end(), visit);
  }

  // Visits the next `1 / parts` of the records, going round from call to call.
  template <typename Visit>
  void sweep(std::size_t parts, const Visit& visit) {
    sweep_hand_ = visit_from(sweep_hand_, records_.end() / parts + 2, visit);
  }

  // The next record to consider for eviction, going round. Requires full() and a cap above 0.
  T& next_victim() {
    victim_hand_ = victim_hand_ + 1 < records_.end() ? victim_hand_ + 1 : 1;
    return records_[victim_hand_];
  }
  // Starts fetching what the next evictions will touch.
  void prefetch_victims() const {
    constexpr Slot kAhead = 8;
    if (victim_hand_ + 2 * kAhead >= records_.end()) return;
    prefetch_index(records_[victim_hand_ + 1].id);
    prefetch_index(records_[victim_hand_ + kAhead / 2 + 1].id);
    sipsieve::prefetch<T, kAhead / 2 * sizeof(T)>(records_[victim_hand_ + kAhead + 1]);
  }

  T& operator[](Slot slot) const { return records_[slot]; }
  Slot slot_of(const T& record) const { return records_.slot_of(record); }
  bool holds(Slot slot) const { return records_.holds(slot); }
  std::size_t size() const { return records_.size(); }
  std::size_t cap() const { return records_.cap(); }
  bool empty() const { return size() == 0; }
  bool full() const { return records_.full(); }

 private:
  struct Entry {
    std::uint32_t tag;
    Slot slot;
  };

  // One huge page. Up to there the index grows in long strides, since each costs fresh pages.
  static constexpr std::size_t kLargeIndex = std::size_t{1} << 18;

  static std::uint32_t tag_of(std::uint64_t id) { return static_cast<std::uint32_t>(id >> 32); }
  std::size_t next(std::size_t at) const { return (at + 1) & mask_; }
  Entry& entry(std::size_t at) const { return index_.as<Entry>()[at]; }

  void enter(Entry added) {
    std::size_t at = added.tag & mask_;
    while (entry(at).slot != kNoSlot) at = next(at);
    entry(at) = added;
  }

  // One pass in order over eight bytes a record, and never undone, so no sender can repeat it.
  void grow() {
    const std::size_t old_size = mask_ + 1;
    const std::size_t enough_for_cap = std::bit_ceil(3 * cap() / 2 + 4);
    const std::size_t new_size =
        std::min(old_size * (old_size < kLargeIndex ? 8 : 2), enough_for_cap);
    mask_ = new_size - 1;
    const Pages old = std::exchange(index_, Pages{new_size * sizeof(Entry)});
    index_.populate(new_size * sizeof(Entry));
    for (const Entry& moved : std::span{old.as<Entry>(), old_size}) {
      if (moved.slot != kNoSlot) enter(moved);
    }
  }

  Slab<T> records_;
  std::size_t mask_ = 4095;
  Pages index_{(mask_ + 1) * sizeof(Entry)};
  Slot sweep_hand_ = kNoSlot;
  Slot victim_hand_ = kNoSlot;
};

// A record's place in a list of records of one Table, newest first. The list is its first Slot.
struct Link {
  Slot previous = kNoSlot;
  Slot next = kNoSlot;
};

template <typename T>
void push_front(const Table<T>& table, Link T::* link, Slot& list, T& record) {
  record.*link = {kNoSlot, list};
  if (list != kNoSlot) (table[list].*link).previous = table.slot_of(record);
  list = table.slot_of(record);
}

template <typename T>
void take_out(const Table<T>& table, Link T::* link, Slot& list, T& record) {
  const Link place = record.*link;
  (place.previous == kNoSlot ? list : (table[place.previous].*link).next) = place.next;
  if (place.next != kNoSlot) (table[place.next].*link).previous = place.previous;
}

// Visits a list until `visit` returns false. `visit` may remove the record that it is given.
template <typename T, typename Visit>
void walk(const Table<T>& table, Link T::* link, Slot list, const Visit& visit) {
  while (list != kNoSlot) {
    T& record = table[list];
    list = (record.*link).next;
    if (!visit(record)) return;
  }
}

}  // namespace sipsieve
