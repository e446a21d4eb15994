#include "sipsieve/limits/sliding.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace sipsieve::limits {
namespace {

Duration bin_length(std::size_t index) {
  return index < kMinuteCounts ? kTick : kTick * kTicksInMinuteBin;
}

constexpr std::uint64_t kFullWideBin = 100'000'000;

// Most bins of a sender are empty.
void for_each_filled(const Bins& bins, const auto& visit) {
  for (std::size_t index = 0; index < kCounts; ++index) {
    std::uint32_t any = 0;
#pragma GCC unroll 10
    for (const std::uint32_t count : bins[index]) any |= count;
    for (std::size_t age = 0; any != 0 && age < kBins; ++age) {
      if (bins[index][age] != 0) visit(index, age, bins[index][age]);
    }
  }
}

}  // namespace

std::uint32_t Tally::count(Tick now, std::size_t index) const {
  const std::uint32_t passed = bins_since(now, index);
  if (!wide_) return sum(aged(packed_[index], passed));
  if (passed >= kBins) return 0;
  const auto& older = wide_->older[index];
  return wide_->sums[index] - std::accumulate(older.end() - passed, older.end(), 0U);
}

void Tally::Wide::age(std::size_t index, std::uint32_t bins) {
  auto& row = older[index];
  for (std::size_t step = bins; step > 0 && sums[index] != 0; --step) {
    sums[index] -= row.back();
    const auto before = row;
    std::copy_n(before.begin(), row.size() - 1, row.begin() + 1);
    row.front() = std::exchange(newest[index], 0);
  }
}

void Tally::slide_wide(std::uint32_t in_second, std::uint32_t in_minute) {
  for (std::size_t i = 0; i < kMinuteCounts; ++i) {
    wide_->age(i, in_second);
    wide_->age(kMinuteCounts + i, in_minute);
  }
}

Bins Tally::bins(Tick now) const {
  Bins out{};
  for (std::size_t index = 0; index < kCounts; ++index) {
    std::size_t age = bins_since(now, index);
    if (wide_) {
      for (std::size_t from = 0; age < kBins; ++age) out[index][age] = wide_->bin(index, from++);
      continue;
    }
    for (std::uint64_t left = packed_[index]; left != 0 && age < kBins; left >>= kBinBits) {
      out[index][age++] = left & kFullBin;
    }
  }
  return out;
}

void Tally::add(Tick now, const Bins& more, Pool& pool) {
  if (now != tick_) slide(now);
  for_each_filled(more, [&](std::size_t index, std::size_t age, std::uint32_t count) {
    const std::uint64_t total = std::min(std::uint64_t{bin(index, age)} + count, kFullWideBin);
    if (!wide_ && total > kFullBin) widen(pool);
    set_bin(index, age, total);
  });
}

void Tally::subtract(Tick now, const Bins& fewer) {
  if (now != tick_) slide(now);
  for_each_filled(fewer, [&](std::size_t index, std::size_t age, std::uint32_t count) {
    const std::uint32_t held = bin(index, age);
    set_bin(index, age, held - std::min(held, count));
  });
}

void Tally::copy(const Tally& other, Pool& pool) {
  wide_.reset();
  tick_ = other.tick_;
  packed_ = other.wide_ ? decltype(packed_){} : other.packed_;
  if (other.wide_) add(tick_, other.bins(tick_), pool);
}

bool Tally::widen(Pool& pool) {
  if (pool.full()) return false;
  const Bins held = bins(tick_);
  wide_.reset(&pool.add());
  wide_->pool = &pool;
  for_each_filled(held, [&](std::size_t index, std::size_t age, std::uint32_t count) {
    set_bin(index, age, count);
  });
  return true;
}

std::uint32_t Tally::bin(std::size_t index, std::size_t age) const {
  return wide_ ? wide_->bin(index, age) : packed_[index] >> (kBinBits * age) & kFullBin;
}

void Tally::set_bin(std::size_t index, std::size_t age, std::uint32_t count) {
  if (wide_) {
    std::uint32_t& held = age == 0 ? wide_->newest[index] : wide_->older[index][age - 1];
    wide_->sums[index] += count - std::exchange(held, count);
    return;
  }
  packed_[index] &= ~(kFullBin << (kBinBits * age));
  packed_[index] |= std::min<std::uint64_t>(count, kFullBin) << (kBinBits * age);
}

void add_to(Bins& sum, const Bins& more) {
  for (std::size_t index = 0; index < kCounts; ++index) {
    for (std::size_t age = 0; age < kBins; ++age) {
      sum[index][age] = std::min(std::uint64_t{sum[index][age]} + more[index][age], kFullWideBin);
    }
  }
}

Bins one_message(std::size_t kind) {
  Bins bins{};
  for (const std::size_t index : {kind, kTotal, kMinuteCounts + kind, kMinuteCounts + kTotal})
    bins[index][0] = 1;
  return bins;
}

void Ticker::step(Instant now) {
  constexpr std::int64_t kLongestGap = 2 * kBins * kTicksInMinuteBin;
  if (next_ == Instant::min()) next_ = now;
  const std::int64_t ticks = (now - next_) / kTick + 1;
  next_ += ticks * kTick;
  tick_ += static_cast<Tick>(std::min(ticks, kLongestGap));
}

Instant Ticker::start_of(std::size_t index, std::size_t age) const {
  const Tick into_bin = index < kMinuteCounts ? 0 : tick_ % kTicksInMinuteBin;
  return next_ - kTick * (1 + into_bin) - bin_length(index) * static_cast<int>(age);
}

std::size_t Ticker::age_of(std::size_t index, Instant at) const {
  const Duration before = start_of(index, 0) - at;
  return before <= Duration{} ? 0 : (before - 1ns) / bin_length(index) + 1;
}

}  // namespace sipsieve::limits
