#pragma once

#include <array>
#include <cstdint>

#include "sipsieve/gate/lane.hpp"
#include "sipsieve/gate/lottery.hpp"

namespace sipsieve::firewall {

// Packets that XDP dropped, which the counters of nftables therefore lack.
struct XdpDrops {
  std::uint64_t by_blocks = 0;
  std::uint64_t by_manual_blocks = 0;
  std::uint64_t by_lists = 0;
  gate::ByCounter<gate::ByLane<std::uint64_t>> by_gate{};  // where they lost the lottery

  std::uint64_t by_whole_gate() const {
    std::uint64_t sum = 0;
    for (const auto& lanes : by_gate) {
      for (const std::uint64_t packets : lanes) sum += packets;
    }
    return sum;
  }
};

}  // namespace sipsieve::firewall
