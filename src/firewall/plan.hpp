#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "sipsieve/config/limits.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::config {
class Snapshot;
}

namespace sipsieve::firewall {

// The part of the configuration that the table follows.
struct Plan {
  bool enforce = false;
  std::vector<std::uint16_t> udp_ports;
  std::vector<std::uint16_t> tcp_ports;
  net::PrefixSet sbc;
  net::PrefixSet trusted;
  net::PrefixSet trunks;
  std::uint8_t ipv6_prefix = 64;
  config::Limits gate;
  std::vector<std::string> xdp;  // interfaces; none in observe mode

  static Plan of(const config::Snapshot& snapshot, const net::PrefixSet& local, config::Mode mode);
};

net::PrefixSet united(const net::PrefixSet& first, const net::PrefixSet& second);

using PlanPtr = std::shared_ptr<const Plan>;

}  // namespace sipsieve::firewall
