#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "sipsieve/base/prefetch.hpp"
#include "sipsieve/base/slab.hpp"
#include "sipsieve/base/time.hpp"

// Sliding windows of ten bins. The current bin and the nine before it span less than a window, so a
// count never blocks an innocent sender; and at least nine tenths of one, so it never misses what
// lies that close.
namespace sipsieve::limits {

inline constexpr std::size_t kBins = 10;
// Three counts for the last second, then the same three for the last minute.
inline constexpr std::size_t kCounts = 6;
// Of each three, the one that counts everything.
inline constexpr std::size_t kTotal = 2;
// Where the minute's three begin.
inline constexpr std::size_t kMinuteCounts = 3;

inline constexpr Duration kTick = 100ms;
inline constexpr std::uint32_t kTicksInMinuteBin = 60;

// Time in ticks. It only has to run at the right speed, and may wrap.
using Tick = std::uint32_t;

// For each count, its bins by age.
using Bins = std::array<std::array<std::uint32_t, kBins>, kCounts>;

// The six counts of one key in one cache line, at six bits a bin. A busy key outgrows that and
// borrows wide bins from a pool; if the pool is empty its bins stay full, which counts too few.
class Tally {
 public:
  struct Wide;
  using Pool = Slab<Wide>;
  struct alignas(64) Wide {
    // Counting touches only the first cache line.
    std::array<std::uint32_t, kCounts> sums{};
    std::array<std::uint32_t, kCounts> newest{};
    Pool* pool = nullptr;
    std::array<std::array<std::uint32_t, kBins - 1>, kCounts> older{};

    std::uint32_t bin(std::size_t index, std::size_t age) const {
      return age == 0 ? newest[index] : older[index][age - 1];
    }
    void age(std::size_t index, std::uint32_t bins);
  };

  // Adds one to count `kind` and to kTotal, in both windows.
  void add(Tick now, std::size_t kind, Pool& pool) {
    if (now != tick_) slide(now);
    if (!wide_ && (packed_[kMinuteCounts + kTotal] & kFullBin) == kFullBin && !widen(pool)) return;
    const std::uint32_t narrow = kind == kTotal ? 0 : 1;
    if (wide_) {
      bump(wide_->sums, kind, narrow);
      bump(wide_->newest, kind, narrow);
    } else {
      bump(packed_, kind, narrow);
    }
  }

  // As of the last add, which is all that the hot path needs.
  std::uint32_t latest(std::size_t index) const {
    return wide_ ? wide_->sums[index] : sum(packed_[index]);
  }
  std::uint32_t count(Tick now, std::size_t index) const;
  bool empty(Tick now) const { return count(now, kMinuteCounts + kTotal) == 0; }

  // Up to the last second's, which slide often.
  void prefetch_wide_bins() const {
    if (wide_) prefetch<Wide, 192>(*wide_);
  }

  Bins bins(Tick now) const;
  void add(Tick now, const Bins& more, Pool& pool);
  void subtract(Tick now, const Bins& fewer);  // stops at 0
  void copy(const Tally& other, Pool& pool);
  void clear() { *this = Tally{}; }

 private:
  struct GiveBack {
    void operator()(Wide* wide) const { wide->pool->remove(*wide); }
  };

  static constexpr int kBinBits = 6;
  static constexpr std::uint64_t kFullBin = (1U << kBinBits) - 1;

  // Adds neighbours into five lanes of 12 bits; the multiplication adds the lanes.
  static std::uint32_t sum(std::uint64_t packed) {
    constexpr std::uint64_t kLanes = 0x001'001'001'001'001;
    const std::uint64_t pairs =
        (packed & kLanes * kFullBin) + (packed >> kBinBits & kLanes * kFullBin);
    return pairs * kLanes >> 48 & 0xfff;
  }

  // Bins past the tenth may stay in the word: nothing reads its top four bits.
  static std::uint64_t aged(std::uint64_t packed, std::uint32_t bins) {
    return bins < kBins ? packed << (kBinBits * bins) : 0;
  }

  std::uint32_t bins_since(Tick now, std::size_t index) const {
    return index < kMinuteCounts ? now - tick_
                                 : now / kTicksInMinuteBin - tick_ / kTicksInMinuteBin;
  }

  static void bump(auto& counts, std::size_t kind, std::uint32_t narrow) {
    counts[kind] += narrow;
    counts[kMinuteCounts + kind] += narrow;
    ++counts[kTotal];
    ++counts[kMinuteCounts + kTotal];
  }

  void slide(Tick now) {
    const std::uint32_t in_second = bins_since(now, 0);
    const std::uint32_t in_minute = bins_since(now, kMinuteCounts);
    tick_ = now;
    if (wide_) return slide_wide(in_second, in_minute);
#pragma GCC unroll 3
    for (std::size_t i = 0; i < kMinuteCounts; ++i) {
      packed_[i] = aged(packed_[i], in_second);
      packed_[kMinuteCounts + i] = aged(packed_[kMinuteCounts + i], in_minute);
    }
  }

  void slide_wide(std::uint32_t in_second, std::uint32_t in_minute);
  bool widen(Pool& pool);
  std::uint32_t bin(std::size_t index, std::size_t age) const;
  void set_bin(std::size_t index, std::size_t age, std::uint32_t count);

  Tick tick_ = 0;
  std::unique_ptr<Wide, GiveBack> wide_;
  std::array<std::uint64_t, kCounts> packed_{};
};

// Stops at a count far above any real one, of which ten still fit a sum.
void add_to(Bins& sum, const Bins& more);

// The bins of one message of this kind, sent just now.
Bins one_message(std::size_t kind);

// Turns instants into ticks. A gap longer than any window is shortened, so that timestamps which
// jump by years cannot wrap the ticks onto old counts.
class Ticker {
 public:
  // True if a new tick began.
  bool advance(Instant now) {
    if (now < next_) return false;
    step(now);
    return true;
  }

  Tick tick() const { return tick_; }
  // When the bin of this age began, for a count of this index; and the age of the bin that holds
  // an instant, which is kBins or more once it is out of the window.
  Instant start_of(std::size_t index, std::size_t age) const;
  std::size_t age_of(std::size_t index, Instant at) const;

 private:
  void step(Instant now);

  Instant next_ = Instant::min();
  Tick tick_ = 0;
};

}  // namespace sipsieve::limits
