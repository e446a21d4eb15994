#include "capture/hep/hep.hpp"

#include <netinet/in.h>

#include <array>

#include "sipsieve/net/bytes.hpp"

namespace sipsieve::capture {
namespace {

enum HepChunk : std::uint8_t {
  kIpProtocol = 2,
  kSourceV4,
  kDestinationV4,
  kSourceV6,
  kDestinationV6,
  kSourcePort,
  kDestinationPort,
  kPayloadType = 11,
  kKey = 14,
  kPayload,
  kCorrelationId = 17,
  kChunkTypes,
};
using HepChunks = std::array<std::string_view, kChunkTypes>;

constexpr std::size_t kChunkHeader = 6;
constexpr std::string_view kSipPayload = "\x01";

std::optional<HepChunks> split_chunks(std::string_view bytes) {
  HepChunks chunks;
  while (!bytes.empty()) {
    const std::size_t size = bytes.size() < kChunkHeader ? 0 : net::read16(bytes, 4);
    if (size < kChunkHeader || size > bytes.size()) return std::nullopt;
    const bool generic = net::read16(bytes, 0) == 0;
    const std::size_t type = net::read16(bytes, 2);
    if (generic && type < chunks.size())
      chunks[type] = net::after(bytes.substr(0, size), kChunkHeader);
    bytes.remove_prefix(size);
  }
  return chunks;
}

// A server with one socket for both families reports IPv4 peers as mapped, which Address undoes.
std::optional<net::Endpoint> hep_endpoint(std::string_view v4, std::string_view v6,
                                          std::string_view port, net::Transport transport) {
  if (port.size() != 2 || (v4.size() != 4 && v6.size() != 16)) return std::nullopt;
  return net::Endpoint{v4.size() == 4 ? net::Address::from_v4_bytes(v4.data())
                                      : net::Address::from_v6_bytes(v6.data()),
                       net::read16(port, 0), transport};
}

}  // namespace

std::optional<std::size_t> hep_size(std::string_view header) {
  if (header.size() < kHepHeader || !header.starts_with("HEP3")) return std::nullopt;
  const std::size_t size = net::read16(header, 4);
  return size < kHepHeader ? std::nullopt : std::optional{size};
}

std::optional<HepPacket> parse_hep(std::string_view bytes) {
  const auto size = hep_size(bytes);
  if (!size || *size > bytes.size()) return std::nullopt;
  const auto split = split_chunks(net::after(bytes.substr(0, *size), kHepHeader));
  if (!split) return std::nullopt;
  const HepChunks& chunks = *split;
  const std::string_view key = chunks[kKey].substr(0, chunks[kKey].find('\0'));
  if (!chunks[kPayloadType].empty() && chunks[kPayloadType] != kSipPayload) {
    return HepPacket{.key = key};
  }
  if (chunks[kIpProtocol].size() != 1 || chunks[kPayload].empty()) return std::nullopt;

  // Servers give TLS and WebSocket numbers of their own choosing.
  const std::uint8_t protocol = net::read8(chunks[kIpProtocol], 0);
  const auto transport = protocol == IPPROTO_UDP ? net::Transport::udp : net::Transport::tcp;
  const auto source =
      hep_endpoint(chunks[kSourceV4], chunks[kSourceV6], chunks[kSourcePort], transport);
  const auto destination = hep_endpoint(chunks[kDestinationV4], chunks[kDestinationV6],
                                        chunks[kDestinationPort], transport);
  if (!source || !destination) return std::nullopt;
  return HepPacket{*source, *destination,     protocol != IPPROTO_SCTP,
                   key,     chunks[kPayload], !chunks[kCorrelationId].empty()};
}

}  // namespace sipsieve::capture
