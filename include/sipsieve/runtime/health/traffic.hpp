#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "sipsieve/base/time.hpp"

namespace sipsieve::runtime {

struct TrafficCounts {
  std::uint64_t registers = 0;
  std::uint64_t invites = 0;
  std::uint64_t other = 0;
  std::uint64_t dropped = 0;

  bool operator==(const TrafficCounts&) const = default;
};

// The last ten minutes, second by second, from running totals.
class Traffic {
 public:
  static constexpr std::size_t kSeconds = 600;

  // What was counted over several seconds is spread evenly among them.
  void observe(const TrafficCounts& totals, Instant now);

  const std::deque<TrafficCounts>& seconds() const { return seconds_; }  // oldest first
  Instant until() const { return until_.value_or(Instant{}); }

 private:
  std::deque<TrafficCounts> seconds_;
  TrafficCounts totals_;
  std::optional<Instant> until_;
};

}  // namespace sipsieve::runtime
