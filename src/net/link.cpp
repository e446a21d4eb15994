#include "net/link.hpp"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>

#include "sipsieve/net/bytes.hpp"
#include "sipsieve/net/decoder.hpp"

namespace sipsieve::net {
namespace {

constexpr int kMaxTags = 8;

std::string_view ip_of_version(int version, std::string_view bytes) {
  return !bytes.empty() && read8(bytes, 0) >> 4 == version ? bytes : std::string_view{};
}

std::string_view strip_ppp(std::string_view bytes) {
  if (bytes.starts_with("\xff\x03")) bytes.remove_prefix(2);
  if (bytes.starts_with('\0')) bytes.remove_prefix(1);  // a protocol may be compressed to one byte
  if (bytes.starts_with('\x21')) return ip_of_version(4, after(bytes, 1));
  return bytes.starts_with('\x57') ? ip_of_version(6, after(bytes, 1)) : std::string_view{};
}

std::string_view strip_mpls(std::string_view bytes) {
  for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
    if ((read8(bytes, 2) & 1) != 0) return after(bytes, 4);
  }
  return {};
}

Path::Way cooked_way(unsigned packet_type, unsigned hardware) {
  if (hardware == ARPHRD_LOOPBACK) return Path::Way::looped;
  if (packet_type == PACKET_OUTGOING) return Path::Way::sent;
  return packet_type == PACKET_OTHERHOST ? Path::Way::overheard : Path::Way::received;
}

// Since Linux 6.11 the header of a frame with two VLAN tags names the innermost protocol, while the
// inner tag still leads the bytes. In an IPv4 header its type would be a length of 2048.
std::string_view strip_cooked(std::uint16_t type, std::string_view bytes) {
  const bool tagged = bytes.size() > 4 && read16(bytes, 2) == type &&
                      (type == ETH_P_IP ? bytes.size() != ETH_P_IP : read8(bytes, 4) >> 4 == 6);
  return strip_ether_type(type, tagged ? after(bytes, 4) : bytes);
}

}  // namespace

std::string_view strip_ether_type(std::uint16_t type, std::string_view bytes) {
  for (int tags = 0; tags < kMaxTags && bytes.size() >= 4; ++tags) {
    switch (type) {
      case ETH_P_IP:
        return ip_of_version(4, bytes);
      case ETH_P_IPV6:
        return ip_of_version(6, bytes);
      case ETH_P_8021Q:
      case ETH_P_8021AD:
      case ETH_P_QINQ1:
        type = read16(bytes, 2);
        bytes.remove_prefix(4);
        break;
      case ETH_P_PPP_SES:
        return strip_ppp(after(bytes, 6));
      case ETH_P_MPLS_UC:
        return strip_mpls(bytes);
      default:
        return {};
    }
  }
  return {};
}

std::string_view strip_ethernet(std::string_view bytes) {
  if (bytes.size() < ETH_HLEN) return {};
  return strip_ether_type(read16(bytes, ETH_HLEN - 2), after(bytes, ETH_HLEN));
}

std::string_view strip_link(const Frame& frame, Path& path) {
  const std::string_view bytes = frame.bytes;
  switch (frame.link_type) {
    case LinkType::ethernet:
      return strip_ethernet(bytes);
    case LinkType::linux_cooked2:
      if (bytes.size() < 20) return {};
      path = {frame.interface + read32(bytes, 4), cooked_way(read8(bytes, 10), read16(bytes, 8))};
      return strip_cooked(read16(bytes, 0), after(bytes, 20));
    case LinkType::linux_cooked:
      if (bytes.size() < 16) return {};
      // It names no interface, but the sender's link address changes at each routed hop.
      path = {frame.interface + read32(bytes, 8), cooked_way(read16(bytes, 0), read16(bytes, 2))};
      return strip_cooked(read16(bytes, 14), after(bytes, 16));
    case LinkType::raw:
    case LinkType::raw_dlt:
    case LinkType::raw_openbsd:
    case LinkType::ipv4:
    case LinkType::ipv6:
      return bytes;
    case LinkType::bsd_loopback:  // each system numbers IPv6 differently: the packet itself tells
    case LinkType::openbsd_loopback:
      return after(bytes, 4);
    case LinkType::ppp:
    case LinkType::ppp_hdlc:
      return strip_ppp(bytes);
    case LinkType::pppoe:
      return strip_ppp(after(bytes, 6));
    case LinkType::cisco_hdlc:
      return bytes.size() < 4 ? "" : strip_ether_type(read16(bytes, 2), after(bytes, 4));
  }
  return {};
}

bool is_understood(LinkType type) {
  using enum LinkType;
  for (const LinkType known :
       {bsd_loopback, ethernet, ppp, raw_dlt, raw_openbsd, ppp_hdlc, pppoe, raw, cisco_hdlc,
        openbsd_loopback, linux_cooked, ipv4, ipv6, linux_cooked2}) {
    if (type == known) return true;
  }
  return false;
}

}  // namespace sipsieve::net
