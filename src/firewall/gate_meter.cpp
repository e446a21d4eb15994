#include "firewall/gate_meter.hpp"

#include <algorithm>
#include <utility>

#include "firewall/nft/gate.hpp"

namespace sipsieve::firewall {

std::uint64_t GateMeter::total_of(const std::string& name, const CounterValues& values) {
  const auto found = values.find(name);
  const std::uint64_t value = found == values.end() ? 0 : found->second;
  Tally& tally = tallies_.try_emplace(name, Tally{value}).first->second;
  // A counter that fell was made anew. One that is absent may only have been missed.
  if (found == values.end()) return tally.total;
  tally.total += value - (value >= tally.last ? tally.last : 0);
  tally.last = value;
  return tally.total;
}

void GateMeter::read(const CounterValues& nftables, const XdpDrops& xdp) {
  gate::ByLane<std::uint64_t> dropped_early{};
  for (std::size_t i = 0; i < counters_.size(); ++i) {
    const auto counter = static_cast<config::Counter>(i);
    counters_[i].passed = total_of(passed_counter(counter), nftables);
    for (const gate::Lane lane : gate::kLanes) {
      const std::uint64_t early =
          xdp.by_gate.at(i)[lane] + total_of(lost_early_counter(lane, counter), nftables);
      counters_[i].offered[lane] = total_of(offered_counter(lane, counter), nftables) + early;
      dropped_early[lane] += early;
    }
  }
  for (const gate::Lane lane : gate::kLanes) {
    auto& [passed, dropped] = lanes_[lane];
    passed = total_of(passed_counter(lane), nftables);
    const std::uint64_t arrived = total_of(arrived_counter(lane), nftables) + dropped_early[lane];
    // A packet that is between the two counters looks dropped, but only in one reading.
    const std::uint64_t missing = arrived - std::min(arrived, passed);
    dropped = std::max(dropped, std::min(missing, std::exchange(unaccounted_[lane], missing)));
  }
}

}  // namespace sipsieve::firewall
