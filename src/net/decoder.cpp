#include "sipsieve/net/decoder.hpp"

#include <netinet/in.h>
#include <netinet/ip.h>

#include <algorithm>

#include "net/checksum.hpp"
#include "net/fragments.hpp"
#include "net/link.hpp"
#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

constexpr std::size_t kIpv4Header = 20;
constexpr std::size_t kIpv6Header = 40;
constexpr std::size_t kUdpHeader = 8;
constexpr std::size_t kTcpHeader = 20;
constexpr int kMaxDepth = 8;
// Keeps a packet in a tunnel apart from the same one bare on that interface.
constexpr std::uint32_t kInsideTunnel = 1U << 24;

void set_payload(Datagram& datagram, std::string_view bytes, std::size_t stated) {
  // A segment that was merged or is yet to be split may state no length.
  if (stated == 0) stated = bytes.size();
  datagram.payload = bytes.substr(0, stated);
  datagram.missing = stated - datagram.payload.size();
}

bool is_extension(const Datagram& datagram) {
  const int type = datagram.protocol;
  if (type == IPPROTO_AH) return true;
  return !datagram.source.is_v4() && (type == IPPROTO_HOPOPTS || type == IPPROTO_ROUTING ||
                                      type == IPPROTO_FRAGMENT || type == IPPROTO_DSTOPTS);
}

bool read_udp(const Datagram& datagram, bool verify, Packet& packet) {
  const std::string_view bytes = datagram.payload;
  const std::size_t stated = read16(bytes, 4);
  if (stated < kUdpHeader || (verify && stated > bytes.size())) return false;
  const std::string_view segment = bytes.substr(0, stated);
  packet.payload = after(segment, kUdpHeader);
  packet.missing = stated - segment.size();
  packet.udp_length = read16(bytes, 4);
  packet.udp_checksum = read16(bytes, 6);
  return !verify || checksum_holds(datagram, segment, packet.udp_checksum);
}

bool read_tcp(const Datagram& datagram, bool verify, Packet& packet) {
  const std::string_view bytes = datagram.payload;
  if (bytes.size() < kTcpHeader) return false;
  const std::size_t header = std::size_t{4} * (read8(bytes, 12) >> 4);
  if (header < kTcpHeader || header > bytes.size() + datagram.missing) return false;
  packet.source.transport = packet.destination.transport = Transport::tcp;
  packet.sequence = read32(bytes, 4);
  packet.acknowledged = read32(bytes, 8);
  packet.flags = read8(bytes, 13);
  packet.urgent_end = read16(bytes, 18);
  packet.payload = after(bytes, header);
  packet.missing = bytes.size() + datagram.missing - header - packet.payload.size();
  return !verify || checksum_holds(datagram, bytes, read16(bytes, 16));
}

}  // namespace

Decoder::Decoder(Options options, std::size_t max_datagrams, std::size_t max_bytes,
                 const Hasher& hasher, PacketHandler& handler)
    : options_(std::move(options)),
      handler_(handler),
      fragments_(std::make_unique<Fragments>(
          max_datagrams, max_bytes, hasher,
          [this](Datagram datagram, Instant at) { decode_payload(datagram, at); })) {}

Decoder::~Decoder() = default;

// In one piece, the fields pass from step to step in registers.
[[gnu::flatten]] void Decoder::decode(const Frame& frame) {
  advance(frame.at);
  Datagram datagram;
  datagram.path.interface = frame.interface;
  const std::string_view bytes = strip_link(frame, datagram.path);
  decode_ip(bytes, datagram, frame.at);
}

void Decoder::decode_ip(std::string_view bytes, Datagram& datagram, Instant at) {
  if (bytes.size() < kIpv4Header) return;
  const int version = read8(bytes, 0) >> 4;
  if (version == 4) decode_ipv4(bytes, datagram, at);
  if (version == 6) decode_ipv6(bytes, datagram, at);
}

void Decoder::decode_ipv4(std::string_view bytes, Datagram& datagram, Instant at) {
  const std::size_t header = std::size_t{4} * (read8(bytes, 0) & 0x0f);
  const std::size_t total = read16(bytes, 2);
  if (header < kIpv4Header || header > bytes.size() || (total != 0 && total <= header) ||
      (options_.verify_checksums && internet_sum(bytes.substr(0, header)) != 0xffff)) {
    ++malformed_;
    return;
  }
  datagram.source = Address::v4(read32(bytes, 12));
  datagram.destination = Address::v4(read32(bytes, 16));
  datagram.id = read16(bytes, 4);
  datagram.protocol = read8(bytes, 9);
  set_payload(datagram, after(bytes, header), total == 0 ? 0 : total - header);
  const unsigned fragment = read16(bytes, 6);
  if ((fragment & (IP_MF | IP_OFFMASK)) == 0) {
    decode_payload(datagram, at);
  } else {
    add_fragment(datagram, std::size_t{8} * (fragment & IP_OFFMASK), (fragment & IP_MF) != 0, at);
  }
}

void Decoder::decode_ipv6(std::string_view bytes, Datagram& datagram, Instant at) {
  if (bytes.size() < kIpv6Header) return;
  datagram.source = Address::from_v6_bytes(&bytes[8]);
  datagram.destination = Address::from_v6_bytes(&bytes[24]);
  // It would pose as an IPv4 address, and get that one blocked.
  if (datagram.source.is_v4() || datagram.destination.is_v4()) {
    ++malformed_;
    return;
  }
  datagram.protocol = read8(bytes, 6);
  set_payload(datagram, after(bytes, kIpv6Header), read16(bytes, 4));
  decode_payload(datagram, at);
}

void Decoder::add_fragment(const Datagram& fragment, std::size_t offset, bool more, Instant at) {
  if (fragment.protocol == IPPROTO_ICMP || fragment.protocol == IPPROTO_ESP) return;
  if (fragment.depth >= kMaxDepth) return;
  fragments_->add(fragment, offset, more || fragment.missing > 0, at);
  deadline_ = fragments_->deadline();
}

void Decoder::decode_payload(Datagram& datagram, Instant at) {
  if (!skip_extensions(datagram, at) || decode_tunnel(datagram, at)) return;
  if (datagram.protocol == IPPROTO_UDP || datagram.protocol == IPPROTO_TCP) {
    decode_transport(datagram, at);
  }
}

// False if nothing is left to decode now.
bool Decoder::skip_extensions(Datagram& datagram, Instant at) {
  while (is_extension(datagram)) {
    const std::string_view bytes = datagram.payload;
    if (bytes.size() < 8) return false;
    const std::uint8_t type = std::exchange(datagram.protocol, read8(bytes, 0));
    const std::size_t units = type == IPPROTO_FRAGMENT ? 0 : read8(bytes, 1);
    datagram.payload = after(bytes, 8 + units * (type == IPPROTO_AH ? 4 : 8));
    const unsigned offset = read16(bytes, 2) & ~7U;
    const bool more = (read16(bytes, 2) & 1) != 0;
    if (type == IPPROTO_FRAGMENT && (offset != 0 || more)) {
      datagram.id = read32(bytes, 4);
      add_fragment(datagram, offset, more, at);
      return false;
    }
  }
  return true;
}

bool Decoder::decode_tunnel(const Datagram& datagram, Instant at) {
  const std::string_view bytes = open_tunnel(datagram, options_.tunnels);
  if (bytes.empty() || datagram.depth >= kMaxDepth) return false;
  Datagram inner{.path = datagram.path, .depth = static_cast<std::uint8_t>(datagram.depth + 1)};
  Path& path = inner.path;
  if (path.way != Path::Way::unknown) path.interface += kInsideTunnel;
  if (path.way != Path::Way::unknown && path.way != Path::Way::sent) {
    const bool listed = options_.tunnel_senders.contains(datagram.source);
    if (!listed && !options_.tunnel_senders.empty()) return false;
    path.way = listed ? Path::Way::mirrored : Path::Way::received;
  }
  inner.unfinished = datagram.unfinished;
  decode_ip(bytes, inner, at);
  return true;
}

void Decoder::decode_transport(const Datagram& datagram, Instant at) {
  if (datagram.payload.size() < kUdpHeader) return;
  Packet packet{.at = at,
                .source = {datagram.source, read16(datagram.payload, 0)},
                .destination = {datagram.destination, read16(datagram.payload, 2)},
                .path = datagram.path,
                .id = datagram.id};
  const bool verify = options_.verify_checksums && !datagram.unfinished;
  const bool valid = datagram.protocol == IPPROTO_UDP ? read_udp(datagram, verify, packet)
                                                      : read_tcp(datagram, verify, packet);
  if (valid && !(verify && datagram.missing > 0)) {
    handler_.handle(packet);
  } else {
    ++malformed_;
  }
}

void Decoder::advance(Instant now) {
  while (deadline_ <= now) {
    fragments_->expire();
    deadline_ = fragments_->deadline();
  }
}

void Decoder::report(DecodeStats& stats) const {
  stats.malformed = malformed_;
  fragments_->report(stats);
}

}  // namespace sipsieve::net
