#include "sipsieve/limits/sliding.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace sipsieve::limits {
namespace {

Duration bin_length(std::size_t index) {
  return index < kMinuteCounts ? kTick : kTick * kTicksInMinuteBin;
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
  for (std::size_t step = std::min<std::size_t>(bins, kBins); step > 0; --step) {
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
    const std::size_t passed = bins_since(now, index);
    for (std::size_t age = 0; age + passed < kBins; ++age) {
      out[index][age + passed] =
          wide_ ? wide_->bin(index, age) : packed_[index] >> (kBinBits * age) & kFullBin;
    }
  }
  return out;
}

void Tally::add(Tick now, const Bins& more, Pool& pool) {
  Bins total = bins(now);
  add_to(total, more);
  const auto outgrows = [](const auto& count) { return std::ranges::max(count) > kFullBin; };
  if (!wide_ && std::ranges::any_of(total, outgrows)) widen(pool);
  store(now, total);
}

void Tally::subtract(Tick now, const Bins& fewer) {
  Bins left = bins(now);
  for (std::size_t index = 0; index < kCounts; ++index) {
    for (std::size_t age = 0; age < kBins; ++age) {
      left[index][age] -= std::min(left[index][age], fewer[index][age]);
    }
  }
  store(now, left);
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
  store(tick_, held);
  return true;
}

void Tally::store(Tick now, const Bins& bins) {
  tick_ = now;
  for (std::size_t index = 0; index < kCounts; ++index) {
    if (wide_) {
      wide_->newest[index] = bins[index].front();
      std::copy_n(bins[index].begin() + 1, kBins - 1, wide_->older[index].begin());
      wide_->sums[index] = std::accumulate(bins[index].begin(), bins[index].end(), 0U);
      continue;
    }
    packed_[index] = 0;
    for (std::size_t age = 0; age < kBins; ++age) {
      packed_[index] |= std::min<std::uint64_t>(bins[index][age], kFullBin) << (kBinBits * age);
    }
  }
}

void add_to(Bins& sum, const Bins& more) {
  constexpr std::uint64_t kFullWideBin = 100'000'000;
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
