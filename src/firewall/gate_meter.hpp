#pragma once

#include <cstdint>

#include "firewall/nft/reader.hpp"
#include "firewall/xdp/drops.hpp"
#include "sipsieve/gate/balancer.hpp"

namespace sipsieve::firewall {

// Adds up the gate's counters in nftables and in XDP, from its first reading on. No total ever
// falls, even when the table is lost.
class GateMeter {
 public:
  void read(const CounterValues& nftables, const XdpDrops& xdp);

  const gate::ByCounter<gate::CounterTotals>& counters() const { return counters_; }
  const gate::ByLane<gate::LaneTotals>& lanes() const { return lanes_; }

 private:
  std::uint64_t total_of(const std::string& name, const CounterValues& values);

  struct Tally {
    std::uint64_t last = 0;
    std::uint64_t total = 0;
  };
  std::map<std::string, Tally> tallies_;
  gate::ByLane<std::uint64_t> unaccounted_{};
  gate::ByCounter<gate::CounterTotals> counters_{};
  gate::ByLane<gate::LaneTotals> lanes_{};
};

}  // namespace sipsieve::firewall
