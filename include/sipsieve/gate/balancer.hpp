#pragma once

#include <cstdint>
#include <deque>

#include "sipsieve/config/limits.hpp"
#include "sipsieve/gate/lane.hpp"
#include "sipsieve/gate/lottery.hpp"

namespace sipsieve::gate {

// What holds back one lane that asks for more than is left for it.
struct Pace {
  std::uint64_t per_minute = 0;  // 0: it is not held back
  std::uint32_t burst = 0;
  std::uint32_t lots = kAllLots;

  bool operator==(const Pace&) const = default;
};

using Paces = ByCounter<ByLane<Pace>>;

Lottery lottery_of(const Paces& paces, std::uint32_t seed);

// The running totals of one counter.
struct CounterTotals {
  ByLane<std::uint64_t> offered{};
  std::uint64_t passed = 0;
};

// Shares the system limits among the lanes as they ask for them. The ceilings alone would give a
// flood its whole part first; this gives each lane only what the better ones leave, and spreads
// what is left of a minute over the rest of it.
class Balancer {
 public:
  static constexpr Duration kInterval = 100ms;

  // `share` is this node's part of the limits.
  void configure(const config::Limits& limits, double share);
  // Call it every kInterval. The result changes only when that is worth writing rules anew.
  const Paces& observe(const ByCounter<CounterTotals>& totals, Instant now);
  const Paces& paces() const { return paces_; }

 private:
  struct Reading {
    Instant at;
    CounterTotals totals;
  };
  struct History {
    std::deque<Reading> second;  // every reading
    std::deque<Reading> minute;  // one in each second
  };
  struct Room {
    double rate = 0;  // a second
    double burst = 0;
    double even_rate = 0;  // leaves alone what a minute allows at once
  };

  void balance(config::Counter counter);
  Room room_below(int percent, config::Counter counter) const;
  double allowed(config::Window window, config::Counter counter) const;

  config::Limits limits_;
  double share_ = 1;
  ByCounter<History> histories_;
  Paces paces_{};
};

}  // namespace sipsieve::gate
