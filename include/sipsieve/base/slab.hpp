#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace sipsieve {

// Zeroed address space that takes memory only where it is touched. Throws if there is none.
class Pages {
 public:
  // What is filled from the front has small pages there, so that a few records take little memory.
  enum class Fill : std::uint8_t { all_over, from_the_front };

  explicit Pages(std::size_t bytes, Fill fill = Fill::all_over);

  // Takes the memory for the first `bytes` in one step, which is quicker than page by page.
  void populate(std::size_t bytes) const;

  template <typename T>
  T* as() const {
    return static_cast<T*>(start_);
  }

 private:
  struct Unmap {
    std::size_t bytes;
    void operator()(void* mapping) const;
  };

  std::unique_ptr<void, Unmap> mapping_;
  void* start_ = nullptr;
};

// A record's place in a Slab. Half the size of a pointer, which keeps records in two cache lines.
using Slot = std::uint32_t;
inline constexpr Slot kNoSlot = 0;

// Up to `cap` records that never move, made and dropped without the allocator.
template <typename T>
class Slab {
 public:
  explicit Slab(std::size_t cap)
      : cap_(cap), pages_((cap + 1) * sizeof(T), Pages::Fill::from_the_front), used_(cap + 1) {
    free_.reserve(cap);
  }
  Slab(const Slab&) = delete;
  Slab& operator=(const Slab&) = delete;
  ~Slab() {
    for (Slot slot = 1; slot < end_; ++slot) {
      if (holds(slot)) std::destroy_at(&(*this)[slot]);
    }
  }

  // Requires !full().
  T& add() {
    Slot slot = end_;
    if (free_.empty()) {
      ++end_;
    } else {
      slot = free_.back();
      free_.pop_back();
    }
    used_[slot] = true;
    return *std::construct_at(pages_.as<T>() + slot);
  }

  void remove(T& record) {
    const Slot slot = slot_of(record);
    std::destroy_at(&record);
    used_[slot] = false;
    free_.push_back(slot);
  }

  T& operator[](Slot slot) const { return pages_.as<T>()[slot]; }
  Slot slot_of(const T& record) const { return static_cast<Slot>(&record - pages_.as<T>()); }
  bool holds(Slot slot) const { return used_[slot]; }
  // Past the last slot that was ever used.
  Slot end() const { return end_; }

  std::size_t size() const { return end_ - 1 - free_.size(); }
  std::size_t cap() const { return cap_; }
  bool full() const { return size() >= cap_; }

 private:
  std::size_t cap_;
  Pages pages_;
  std::vector<bool> used_;
  std::vector<Slot> free_;
  Slot end_ = 1;
};

}  // namespace sipsieve
