#pragma once

#include <functional>
#include <span>

#include "firewall/nft/netlink.hpp"

namespace sipsieve::firewall {

// Resets this host's TCP connections to `ports` whose peer is `is_blocked`, as `ss --kill` does.
// Returns how many it closed.
Result<std::size_t> close_connections(Netlink& sock_diag, std::span<const std::uint16_t> ports,
                                      const std::function<bool(const net::Endpoint&)>& is_blocked);

}  // namespace sipsieve::firewall
