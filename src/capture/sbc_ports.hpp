#pragma once

#include <cstdint>
#include <optional>

#include "sipsieve/net/ports.hpp"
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
  net::PortSet ports;
  net::PortSet tls_ports;
  bool any_port = false;

  // By port alone.
  std::optional<PortUse> carries(const net::Endpoint& endpoint) const {
    if (endpoint.transport == net::Transport::tcp && tls_ports.contains(endpoint.port))
      return PortUse::tls;
    if (ports.contains(endpoint.port)) return PortUse::sip;
    return any_port ? std::optional{PortUse::anything} : std::nullopt;
  }
};

}  // namespace sipsieve::capture
