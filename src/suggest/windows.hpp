#pragma once

#include <algorithm>
#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <limits>
#include <numeric>
#include <utility>

#include "sipsieve/suggest/peaks.hpp"

namespace sipsieve::suggest {

// The six counts of each key. Where the engine's windows must never count too many, these must
// never count too few: they keep the current bin and ten more, which always cover a whole window.
template <typename Bin>
class Windows {
 public:
  explicit Windows(std::size_t cap) : cap_(cap) {}

  void set_cap(std::size_t cap) { cap_ = cap; }
  bool overflowed() const { return overflowed_; }

  // Counts one message, and returns the counts that it took part in. The others read 0.
  Counts add(std::uint64_t key, Instant at, config::Counter counter) {
    if (records_.size() >= cap_) forget_quietest(at);
    WindowRecord& record = records_[key];
    record.slide(at);
    Counts counts{};
    for (std::size_t index = 0; index < config::kLimitCount; ++index) {
      const config::Counter counted = config::counter_of(index);
      if (counted != counter && counted != config::Counter::total_packets) continue;
      Bin& newest = record.bins[index].front();
      if (newest < std::numeric_limits<Bin>::max()) ++newest;
      counts[index] = record.count(index);
    }
    return counts;
  }

 private:
  struct WindowRecord {
    void slide(Instant now) {
      for (std::size_t index = 0; index < config::kLimitCount; ++index) {
        const Duration bin = config::length(config::window_of(index)) / 10;
        const auto passed = now.time_since_epoch() / bin - last.time_since_epoch() / bin;
        if (passed <= 0) continue;
        auto& row = bins[index];
        std::fill(row.begin(), std::shift_right(row.begin(), row.end(), passed), 0);
      }
      last = now;
    }
    std::uint32_t count(std::size_t index) const {
      return std::accumulate(bins[index].begin(), bins[index].end(), std::uint32_t{0});
    }

    Instant last;
    std::array<std::array<Bin, 11>, config::kLimitCount> bins{};
  };

  // The quietest keys set no peak, so they are the ones to go.
  void forget_quietest(Instant now) {
    for (auto& [key, record] : records_) record.slide(now);
    for (std::uint64_t most = 0; records_.size() > cap_ / 2; most = most * 2 + 1) {
      overflowed_ |= most > 0;
      boost::unordered::erase_if(records_, [&](const auto& entry) {
        return entry.second.count(config::kLimitCount - 1) <= most;
      });
    }
  }

  std::size_t cap_;
  bool overflowed_ = false;
  boost::unordered_flat_map<std::uint64_t, WindowRecord> records_;
};

}  // namespace sipsieve::suggest
