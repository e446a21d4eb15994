#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::capture {

// What a port is for.
enum class Carries : std::uint8_t {
  sip,
  tls,
  anything,  // only the SIP in it counts
};

// The endpoints that are the SBC's.
struct Scope {
  net::PrefixSet sbc;
  std::vector<std::uint16_t> ports;
  std::vector<std::uint16_t> tls_ports;
  bool any_port = false;

  // By port alone.
  std::optional<Carries> carries(const net::Endpoint& endpoint) const {
    const auto lists = [&](const std::vector<std::uint16_t>& list) {
      return std::ranges::find(list, endpoint.port) != list.end();
    };
    if (endpoint.transport == net::Transport::tcp && lists(tls_ports)) return Carries::tls;
    if (lists(ports)) return Carries::sip;
    return any_port ? std::optional{Carries::anything} : std::nullopt;
  }
};

}  // namespace sipsieve::capture
