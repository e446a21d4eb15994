#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/net/packet.hpp"

// Each function takes link headers off, and returns the IP packet inside or nothing.
namespace sipsieve::net {

// Fills in `path` where the link header has it.
std::string_view strip_link(const Frame& frame, Path& path);
std::string_view strip_ethernet(std::string_view bytes);
// `bytes` follows a field with this EtherType: VLAN tags, PPPoE and MPLS come off.
std::string_view strip_ether_type(std::uint16_t type, std::string_view bytes);

}  // namespace sipsieve::net
