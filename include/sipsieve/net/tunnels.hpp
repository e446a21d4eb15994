#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/net/packet.hpp"

namespace sipsieve::net {

inline constexpr std::uint16_t kVxlanPort = 4789;
inline constexpr std::uint16_t kLinuxVxlanPort = 8472;
inline constexpr std::uint16_t kGtpPort = 2152;

// The kinds of tunnel to open.
struct Tunnels {
  bool ipip = false;
  bool gre = false;
  bool erspan = false;
  bool vxlan = false;
  bool gtp = false;

  static constexpr Tunnels all() { return {true, true, true, true, true}; }
  bool operator==(const Tunnels&) const = default;
};

// The IP packet that a datagram carries, or nothing.
std::string_view open_tunnel(const Datagram& datagram, const Tunnels& tunnels);

}  // namespace sipsieve::net
