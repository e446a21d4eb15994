#include "capture/dispatcher.hpp"

#include <utility>

#include "capture/cut_message.hpp"
#include "sipsieve/base/quick_hash.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

// A packet crosses a host in microseconds, or in milliseconds where a queue holds it.
constexpr std::size_t kPacketsRemembered = 8192;
constexpr Duration kPacketMemory = 100ms;

}  // namespace

PacketDispatcher::PacketDispatcher(const ReassemblyCaps& room, const Hasher& hasher,
                                   net::Receiver& receiver, Provenance* provenance,
                                   net::Receiver* elsewhere)
    : hasher_(hasher),
      receiver_(receiver),
      provenance_(provenance),
      elsewhere_(elsewhere),
      sightings_(kPacketsRemembered, kPacketMemory),
      streams_(room.streams, room.stream_bytes(), hasher, receiver),
      opened_(room.streams, hasher) {
  if (elsewhere != nullptr)
    other_streams_.emplace(room.streams, room.stream_bytes(), hasher, *elsewhere);
}

void PacketDispatcher::configure(SbcPorts scope) {
  scope_ = std::move(scope);
  last_sbc_.reset();
}

std::optional<PortUse> PacketDispatcher::at_sbc(const net::Endpoint& endpoint) {
  const auto carries = scope_.carries(endpoint);
  if (!carries || endpoint.address == last_sbc_) return carries;
  if (!scope_.sbc.contains(endpoint.address)) return std::nullopt;
  last_sbc_ = endpoint.address;
  return carries;
}

void PacketDispatcher::handle(const net::Packet& packet) {
  streams_.advance(packet.at);
  const auto to = at_sbc(packet.destination);
  const bool may_be_both = packet.source.address == packet.destination.address;
  const auto from = !to || may_be_both ? at_sbc(packet.source) : std::nullopt;
  if (from && (!to || prefers_source(packet, *to, *from))) {
    handle_outbound(packet, *from);
  } else if (to) {
    handle_inbound(packet, *to);
  } else if (!handle_opened(packet)) {
    handle_other(packet);
  }
}

// Both ends are on the SBC's address, as in a file captured on loopback.
bool PacketDispatcher::prefers_source(const net::Packet& packet, PortUse to, PortUse from) const {
  if (packet.source.transport == net::Transport::udp) {
    return provenance_ == nullptr && sip::scan(packet.payload).kind == sip::Kind::response;
  }
  return std::pair{from == PortUse::anything, packet.source.port} <
         std::pair{to == PortUse::anything, packet.destination.port};
}

void PacketDispatcher::handle_inbound(const net::Packet& packet, PortUse carries) {
  if (provenance_ != nullptr && !provenance_->reaches_sbc(packet)) return;
  if (is_first(packet, Direction::inbound)) deliver(packet, Direction::inbound, carries);
}

void PacketDispatcher::handle_outbound(const net::Packet& packet, PortUse carries) {
  // A forgery is sighted too, so that it is not the first when this host forwards it.
  if (!is_first(packet, Direction::outbound)) return;
  const bool genuine = provenance_ == nullptr ||
                       (provenance_->comes_from_sbc(packet) && is_first_on_interface(packet));
  if (genuine) {
    deliver(packet, Direction::outbound, carries);
  } else {
    ++forged_;
  }
}

// False unless it is of a SIP connection that the SBC opened.
bool PacketDispatcher::handle_opened(const net::Packet& packet) {
  if (packet.source.transport != net::Transport::tcp) return false;
  const bool sent = scope_.sbc.contains(packet.source.address);
  if (sent == scope_.sbc.contains(packet.destination.address)) return false;
  const PortUse carries =
      scope_.carries(sent ? packet.destination : packet.source) ? PortUse::sip : PortUse::sampled;
  if (sent) {
    const bool genuine = provenance_ == nullptr || provenance_->comes_from_sbc(packet);
    if (!genuine || !opened_.follow_sent(packet)) return false;
    handle_outbound(packet, carries);
  } else {
    if (!opened_.follow_received(packet)) return false;
    handle_inbound(packet, carries);
  }
  return true;
}

void PacketDispatcher::handle_other(const net::Packet& packet) {
  // NAT may yet give it the SBC's address, and send it back out the way that it came.
  const bool may_pose =
      scope_.carries(packet.source) || packet.source.transport == net::Transport::tcp;
  if (provenance_ != nullptr && may_pose) is_first_on_interface(packet);

  if (elsewhere_ == nullptr) return;
  if (!scope_.carries(packet.source) && !scope_.carries(packet.destination)) return;
  // With DNAT, a file shows the SBC's own traffic under other addresses as well.
  const bool first_from = is_first(packet, Direction::inbound);
  if (!is_first(packet, Direction::outbound) || !first_from) return;
  if (packet.source.transport == net::Transport::udp) {
    elsewhere_->receive({.at = packet.at, .peer = packet.source, .payload = packet.payload});
    return;
  }
  other_streams_->advance(packet.at);
  other_streams_->add(packet,
                      packet.source < packet.destination ? Direction::inbound : Direction::outbound,
                      PortUse::anything);
}

void PacketDispatcher::deliver(const net::Packet& packet, Direction direction, PortUse carries) {
  if (packet.source.transport == net::Transport::tcp) {
    streams_.add(packet, direction, carries);
    return;
  }
  if (carries == PortUse::anything && sip::scan(packet.payload).kind == sip::Kind::not_sip) return;
  net::Delivery delivery{
      .at = packet.at,
      .peer = direction == Direction::inbound ? packet.source : packet.destination,
      .direction = direction,
      .udp_length = packet.udp_length,
      .udp_checksum = packet.udp_checksum,
      .payload = packet.payload};
  if (packet.missing > 0) mark_if_cut(delivery);
  receiver_.receive(delivery);
}

// Of what neither forwarding nor the translation of the SBC's address changes.
std::uint64_t PacketDispatcher::fingerprint(const net::Packet& packet, Direction direction) const {
  const bool inbound = direction == Direction::inbound;
  const std::uint64_t peer = net::hash(hasher_, inbound ? packet.source : packet.destination);
  const std::uint64_t numbers = std::uint64_t{packet.sequence} << 32 | packet.id << 16 |
                                static_cast<unsigned>(packet.flags << 1) | (inbound ? 1 : 0);
  // Nearly all of a flood is inbound, and a collision there only makes two packets count as one
  // where they cross different interfaces.
  if (inbound) return hasher_(peer, numbers, quick_hash(packet.payload));
  return hasher_(packet.payload, hasher_(peer, numbers));
}

bool PacketDispatcher::is_first(const net::Packet& packet, Direction direction) {
  const std::uint32_t place = packet.path.place();
  if (place == 0 || sightings_.is_first(fingerprint(packet, direction), place, packet.at)) {
    return true;
  }
  ++duplicates_;
  return false;
}

// False for a packet that leaves by the interface that it came in by.
bool PacketDispatcher::is_first_on_interface(const net::Packet& packet) {
  const std::uint64_t here =
      hasher_(fingerprint(packet, Direction::outbound), packet.path.interface);
  return sightings_.is_first(here, packet.path.place(), packet.at);
}

void PacketDispatcher::advance(Instant now) {
  streams_.advance(now);
  if (other_streams_) other_streams_->advance(now);
}

void PacketDispatcher::finish(Instant now) {
  advance(now);
  streams_.finish(now);
  if (other_streams_) other_streams_->finish(now);
}

void PacketDispatcher::report(net::DecodeStats& stats) const {
  stats.duplicates = duplicates_;
  stats.forged = forged_;
  streams_.report(stats);
}

}  // namespace sipsieve::capture
