#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::capture {

// What a port is for.
enum class PortUse : std::uint8_t {
  sip,
  tls,
  anything,  // only the SIP in it counts
  sampled,   // SIP, of which live capture takes only the segments that start a message
};

// The endpoints that are the SBC's.
struct SbcPorts {
  net::PrefixSet sbc;
  std::vector<std::uint16_t> ports;
  std::vector<std::uint16_t> tls_ports;
  bool any_port = false;

  // By port alone.
  std::optional<PortUse> carries(const net::Endpoint& endpoint) const {
    const auto lists = [&](const std::vector<std::uint16_t>& list) {
      return std::ranges::find(list, endpoint.port) != list.end();
    };
    if (endpoint.transport == net::Transport::tcp && lists(tls_ports)) return PortUse::tls;
    if (lists(ports)) return PortUse::sip;
    return any_port ? std::optional{PortUse::anything} : std::nullopt;
  }
};

}  // namespace sipsieve::capture
