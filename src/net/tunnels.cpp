#include "sipsieve/net/tunnels.hpp"

#include <linux/if_ether.h>
#include <netinet/in.h>

#include <bit>

#include "net/link.hpp"
#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

std::string_view open_erspan3(std::string_view bytes) {
  if (bytes.size() < 12) return {};
  const bool has_platform_header = (read8(bytes, 11) & 1) != 0;
  const bool carries_ip = (read8(bytes, 10) >> 2 & 0x1f) == 2;
  bytes = after(bytes, has_platform_header ? 20 : 12);
  return carries_ip ? bytes : strip_ethernet(bytes);
}

std::string_view open_gre(std::string_view bytes, const Tunnels& tunnels) {
  constexpr unsigned kSequence = 0x1000;
  constexpr unsigned kOptionalWords = 0x8000 | 0x2000 | kSequence;  // checksum, key, sequence
  constexpr unsigned kRoutingOrVersion = 0x4007;
  if (bytes.size() < 4 || (read16(bytes, 0) & kRoutingOrVersion) != 0) return {};
  const unsigned flags = read16(bytes, 0);
  const std::uint16_t type = read16(bytes, 2);
  bytes = after(bytes, 4 + 4 * std::popcount(flags & kOptionalWords));
  if (type == ETH_P_ERSPAN || type == ETH_P_ERSPAN2) {
    if (!tunnels.erspan) return {};
    if (type == ETH_P_ERSPAN2) return open_erspan3(bytes);
    // Type I has neither a sequence number nor a header.
    return strip_ethernet(after(bytes, (flags & kSequence) != 0 ? 8 : 0));
  }
  if (!tunnels.gre) return {};
  return type == ETH_P_TEB ? strip_ethernet(bytes) : strip_ether_type(type, bytes);
}

std::string_view open_vxlan(std::string_view bytes) {
  constexpr unsigned kHasNetworkId = 0x08;
  if (bytes.size() < 8 || (read8(bytes, 0) & kHasNetworkId) == 0) return {};
  return strip_ethernet(after(bytes, 8));
}

std::string_view open_gtp(std::string_view bytes) {
  constexpr unsigned kVersion1 = 0x30;
  constexpr unsigned kUserData = 0xff;
  if (bytes.size() < 12 || (read8(bytes, 0) & 0xf0) != kVersion1 || read8(bytes, 1) != kUserData) {
    return {};
  }
  if ((read8(bytes, 0) & 0x07) == 0) return after(bytes, 8);
  bool extended = (read8(bytes, 0) & 0x04) != 0 && read8(bytes, 11) != 0;
  bytes.remove_prefix(12);
  while (extended) {
    const std::size_t size = bytes.empty() ? 0 : std::size_t{4} * read8(bytes, 0);
    if (size == 0 || size > bytes.size()) return {};
    extended = read8(bytes, size - 1) != 0;
    bytes.remove_prefix(size);
  }
  return bytes;
}

}  // namespace

std::string_view open_tunnel(const Datagram& datagram, const Tunnels& tunnels) {
  const std::string_view bytes = datagram.payload;
  switch (datagram.protocol) {
    case IPPROTO_IPIP:
    case IPPROTO_IPV6:
      return tunnels.ipip ? bytes : std::string_view{};
    case IPPROTO_GRE:
      return open_gre(bytes, tunnels);
    case IPPROTO_UDP: {
      const std::uint16_t port = bytes.size() < 8 ? 0 : read16(bytes, 2);
      if (tunnels.gtp && port == kGtpPort) return open_gtp(after(bytes, 8));
      const bool vxlan = tunnels.vxlan && (port == kVxlanPort || port == kLinuxVxlanPort);
      return vxlan ? open_vxlan(after(bytes, 8)) : std::string_view{};
    }
    default:
      return {};
  }
}

}  // namespace sipsieve::net
