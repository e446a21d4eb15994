#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::net {

// As numbered in capture files. Any other value is a link that is not understood.
enum class LinkType : std::uint16_t {
  bsd_loopback = 0,
  ethernet = 1,
  ppp = 9,
  raw_dlt = 12,
  raw_openbsd = 14,
  ppp_hdlc = 50,
  pppoe = 51,
  raw = 101,
  cisco_hdlc = 104,
  openbsd_loopback = 108,
  linux_cooked = 113,
  ipv4 = 228,
  ipv6 = 229,
  linux_cooked2 = 276,
};

struct Frame {
  Instant at;
  LinkType link_type = LinkType::ethernet;
  std::uint32_t interface = 0;  // in a file that has several, from 1
  std::string_view bytes;       // may be cut short
};

// Where the capturing host saw a packet.
struct Path {
  enum class Way : std::uint8_t {
    unknown,
    received,
    overheard,  // received, but addressed to another host's link address
    sent,
    looped,    // on the loopback interface
    mirrored,  // out of a tunnel from a listed sender
  };

  std::uint32_t interface = 0;
  Way way = Way::unknown;

  // Differs between the sightings of one packet. Zero where there is only one place to see it.
  std::uint32_t place() const { return interface << 3 | static_cast<std::uint32_t>(way); }
  bool operator==(const Path&) const = default;
};

// The payload of an IP packet, or one fragment of it.
struct Datagram {
  Address source;
  Address destination;
  Path path;
  std::uint32_t id = 0;
  std::uint8_t protocol = 0;
  std::uint8_t depth = 0;     // tunnels and reassemblies that it came out of
  bool unfinished = false;    // the start of a datagram whose other fragments did not come
  std::uint32_t missing = 0;  // bytes that the capture cut off the end
  std::string_view payload;
};

// A UDP datagram or a TCP segment.
struct Packet {
  static constexpr std::uint8_t kFin = 0x01;
  static constexpr std::uint8_t kSyn = 0x02;
  static constexpr std::uint8_t kRst = 0x04;
  static constexpr std::uint8_t kAck = 0x10;
  static constexpr std::uint8_t kUrg = 0x20;

  Instant at;
  Endpoint source;
  Endpoint destination;
  Path path;
  std::uint32_t id = 0;  // IPv4's
  std::uint32_t sequence = 0;
  std::uint32_t acknowledged = 0;
  std::uint8_t flags = 0;
  std::uint16_t urgent_end = 0;  // with kUrg: the offset just past the urgent byte
  std::uint16_t udp_length = 0;
  std::uint16_t udp_checksum = 0;
  std::uint32_t missing = 0;  // bytes that the capture cut off the end
  std::string_view payload;   // valid during the call

  bool has(std::uint8_t flag) const { return (flags & flag) != 0; }
};

class PacketHandler {
 public:
  virtual ~PacketHandler() = default;
  virtual void handle(const Packet& packet) = 0;
};

}  // namespace sipsieve::net
