#pragma once

#include <cstddef>
#include <optional>

#include "capture/live/provenance.hpp"
#include "capture/opened_connections.hpp"
#include "capture/sbc_ports.hpp"
#include "capture/tcp_connections.hpp"
#include "sipsieve/net/deduplicator.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/net/packet.hpp"

namespace sipsieve::capture {

// The caps on reassembly. Fragments and streams each have a share of the bytes, so that a flood of
// one kind leaves the other its room.
struct ReassemblyCaps {
  std::size_t datagrams = 0;
  std::size_t streams = 0;
  std::size_t bytes = 0;

  std::size_t fragment_bytes() const { return bytes / 4; }
  std::size_t stream_bytes() const { return bytes - fragment_bytes(); }
};

// Turns packets into deliveries: decides which end is the SBC, and takes each packet once.
class PacketDispatcher final : public net::PacketHandler {
 public:
  // Live capture has a `provenance`. A replay has none, and wants what passes `elsewhere`.
  PacketDispatcher(const ReassemblyCaps& room, const Hasher& hasher, net::Receiver& receiver,
                   Provenance* provenance, net::Receiver* elsewhere);

  void configure(SbcPorts scope);
  const SbcPorts& scope() const { return scope_; }

  void handle(const net::Packet& packet) override;
  void advance(Instant now);
  // Passes on all that is held.
  void finish(Instant now);
  void report(net::DecodeStats& stats) const;

 private:
  using Direction = net::Delivery::Direction;

  std::optional<PortUse> at_sbc(const net::Endpoint& endpoint);
  bool prefers_source(const net::Packet& packet, PortUse to, PortUse from) const;
  void handle_inbound(const net::Packet& packet, PortUse carries);
  void handle_outbound(const net::Packet& packet, PortUse carries);
  bool handle_opened(const net::Packet& packet);
  void handle_other(const net::Packet& packet);
  void deliver(const net::Packet& packet, Direction direction, PortUse carries);
  std::uint64_t fingerprint(const net::Packet& packet, Direction direction) const;
  bool is_first(const net::Packet& packet, Direction direction);
  bool is_first_on_interface(const net::Packet& packet);

  Hasher hasher_;
  net::Receiver& receiver_;
  Provenance* provenance_;
  net::Receiver* elsewhere_;
  SbcPorts scope_;
  std::optional<net::Address> last_sbc_;
  net::Deduplicator sightings_;
  TcpConnections streams_;
  OpenedConnections opened_;
  std::optional<TcpConnections> other_streams_;
  std::uint64_t duplicates_ = 0;
  std::uint64_t forged_ = 0;
};

}  // namespace sipsieve::capture
