#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "net/checksum.hpp"
#include "sipsieve/net/packet.hpp"

// Builders of packets. Each wraps the bytes that it is given in one more layer.
namespace sipsieve::test {

inline std::string big_endian(std::uint64_t number, int size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(number >> (8 * size));
  return bytes;
}
inline std::string be8(std::uint64_t number) { return big_endian(number, 1); }
inline std::string be16(std::uint64_t number) { return big_endian(number, 2); }
inline std::string be32(std::uint64_t number) { return big_endian(number, 4); }
inline std::string zeros(std::size_t count) { return {std::string(count, '\0')}; }

inline std::string address_bytes(net::Address address) {
  return address.is_v4() ? be32(address.low)
                         : big_endian(address.high, 8) + big_endian(address.low, 8);
}

// From one endpoint to another.
struct Flow {
  net::Endpoint from;
  net::Endpoint to;

  Flow(std::string_view source, std::string_view destination)
      : from(net::parse_endpoint(source).value()), to(net::parse_endpoint(destination).value()) {}
  Flow(const net::Endpoint& source, const net::Endpoint& destination)
      : from(source), to(destination) {}

  Flow back() const { return {to, from}; }
};

inline std::string ipv6(const Flow& flow, int next_header, const std::string& payload) {
  const auto whole = [](net::Address address) {
    return big_endian(address.high, 8) + big_endian(address.low, 8);
  };
  return be32(0x6000'0000) + be16(payload.size()) + be8(next_header) + be8(64) +
         whole(flow.from.address) + whole(flow.to.address) + payload;
}

inline std::string ipv4(const Flow& flow, int protocol, const std::string& payload, int id = 0,
                        std::size_t fragment_field = 0) {
  std::string header = be16(0x4500) + be16(20 + payload.size()) + be16(id) + be16(fragment_field) +
                       be8(64) + be8(protocol) + be16(0) + address_bytes(flow.from.address) +
                       address_bytes(flow.to.address);
  return header.replace(10, 2, be16(~net::internet_sum(header))) + payload;
}

inline std::string ip(const Flow& flow, int protocol, const std::string& payload) {
  return flow.from.address.is_v4() ? ipv4(flow, protocol, payload) : ipv6(flow, protocol, payload);
}

inline std::string with_checksum(const Flow& flow, int protocol, std::string bytes, int at) {
  const auto pseudo =
      net::pseudo_header_sum(flow.from.address, flow.to.address, protocol, bytes.size());
  const std::uint16_t sum = ~net::internet_sum(bytes, pseudo);
  return bytes.replace(at, 2, be16(sum == 0 ? 0xffff : sum));
}

// Without the IP header.
inline std::string udp_datagram(const Flow& flow, const std::string& payload) {
  const std::string ports = be16(flow.from.port) + be16(flow.to.port);
  return with_checksum(flow, IPPROTO_UDP, ports + be16(8 + payload.size()) + be16(0) + payload, 6);
}

inline std::string udp(const Flow& flow, const std::string& payload) {
  return ip(flow, IPPROTO_UDP, udp_datagram(flow, payload));
}

inline std::string tcp(const Flow& flow, std::uint32_t sequence, const std::string& payload,
                       int flags = net::Packet::kAck, std::uint32_t acknowledged = 0,
                       std::uint16_t urgent_end = 0) {
  const std::string header = be16(flow.from.port) + be16(flow.to.port) + be32(sequence) +
                             be32(acknowledged) + be8(0x50) + be8(flags) + be16(65535) +
                             be32(urgent_end);
  return ip(flow, IPPROTO_TCP, with_checksum(flow, IPPROTO_TCP, header + payload, 16));
}

// The first byte after it has the number `first_byte`.
inline std::string syn(const Flow& flow, std::uint32_t first_byte) {
  return tcp(flow, first_byte - 1, "", net::Packet::kSyn);
}

// A UDP datagram in IP fragments, whose sizes in units of eight bytes come from `next_size`.
inline std::vector<std::string> fragments(const Flow& flow, const std::string& payload, int id,
                                          auto next_size) {
  const std::string whole = udp_datagram(flow, payload);
  std::vector<std::string> packets;
  for (std::size_t at = 0; at < whole.size();) {
    const std::string piece = whole.substr(at, std::size_t{8} * next_size());
    const bool more = at + piece.size() < whole.size();
    const std::string header = be8(IPPROTO_UDP) + be8(0) + be16(at | (more ? 1 : 0)) + be32(id);
    packets.push_back(flow.from.address.is_v4()
                          ? ipv4(flow, IPPROTO_UDP, piece, id, at / 8 | (more ? 0x2000 : 0))
                          : ipv6(flow, IPPROTO_FRAGMENT, header + piece));
    at += piece.size();
  }
  return packets;
}

// As a link with an MTU of 1500 cuts it.
inline std::vector<std::string> fragments(const Flow& flow, const std::string& payload, int id) {
  return fragments(flow, payload, id, [] { return 181; });
}

// The EtherType of an IP packet, and the packet.
inline std::string typed(const std::string& packet) {
  return be16(packet[0] >> 4 == 4 ? 0x0800 : 0x86dd) + packet;
}
inline std::string vlan(const std::string& typed_packet, int tag_type = 0x8100) {
  return be16(tag_type) + be16(42) + typed_packet;
}
inline std::string pppoe(const std::string& packet) {
  return be16(0x8864) + be32(0x1100'0001) + be16(packet.size() + 2) +
         be16(packet[0] >> 4 == 4 ? 0x21 : 0x57) + packet;
}
inline std::string ethernet(const std::string& typed_packet) { return zeros(12) + typed_packet; }

// `packet_type` is one of the kernel's PACKET_ numbers.
inline std::string cooked2(const std::string& typed_packet, int interface, int packet_type) {
  return typed_packet.substr(0, 2) + be16(0) + be32(interface) + be16(1) + be8(packet_type) +
         be8(6) + zeros(8) + typed_packet.substr(2);
}

// `first_byte` has the FIN bit and the opcode.
inline std::string websocket_frame(std::string payload, int first_byte = 0x81, bool masked = true) {
  const std::size_t size = payload.size();
  const int mask_bit = masked ? 0x80 : 0;
  const std::string length = size < 126     ? be8(mask_bit | size)
                             : size < 65536 ? be8(mask_bit | 126) + be16(size)
                                            : be8(mask_bit | 127) + big_endian(size, 8);
  const std::string mask = masked ? be32(0x37fa'213d) : "";
  for (std::size_t i = 0; masked && i < size; ++i) {
    payload[i] = static_cast<char>(payload[i] ^ mask[i % 4]);
  }
  return be8(first_byte) + length + mask + payload;
}

inline std::string websocket_upgrade() {
  return "GET / HTTP/1.1\r\nHost: sbc.example\r\nUpgrade: websocket\r\n"
         "Sec-WebSocket-Protocol: sip\r\n\r\n";
}

inline std::string tls_record(std::size_t size) {
  return be8(23) + be16(0x0303) + be16(size) + std::string(size, '\xc7');
}

inline std::string hep_chunk(int type, const std::string& value) {
  return be16(0) + be16(type) + be16(6 + value.size()) + value;
}

inline std::string hep(const Flow& flow, int protocol, const std::string& message,
                       const std::string& more_chunks = {}) {
  const int addresses = flow.from.address.is_v4() ? 3 : 5;
  const std::string chunks = hep_chunk(2, be8(protocol)) +
                             hep_chunk(addresses, address_bytes(flow.from.address)) +
                             hep_chunk(addresses + 1, address_bytes(flow.to.address)) +
                             hep_chunk(7, be16(flow.from.port)) + hep_chunk(8, be16(flow.to.port)) +
                             hep_chunk(11, be8(1)) + hep_chunk(15, message) + more_chunks;
  return "HEP3" + be16(6 + chunks.size()) + chunks;
}

}  // namespace sipsieve::test
