#include "capture/tcp_connections.hpp"

#include <algorithm>

namespace sipsieve::capture {
namespace {

constexpr std::size_t kOpenings = 16384;
constexpr Duration kGapPatience = 1s;
constexpr Duration kMessagePatience = 32s;  // as long as a SIP transaction lives
constexpr Duration kIdleLifetime = 15min;

}  // namespace

TcpConnections::TcpConnections(std::size_t max_streams, std::size_t max_bytes, const Hasher& hasher,
                               net::Receiver& receiver)
    : max_streams_(std::max<std::size_t>(max_streams, 1)),
      hasher_(hasher),
      receiver_(receiver),
      pool_(max_bytes),
      streams_(hasher),
      waiting_(hasher),
      openings_(kOpenings) {}

TcpConnection::ReadContext TcpConnections::context(const ConnectionKey& key, Instant now) {
  return {pool_, stats_, receiver_, key.peer, now};
}

void TcpConnections::add(const net::Packet& packet, net::Delivery::Direction direction,
                         PortUse carries) {
  const bool inbound = direction == net::Delivery::Direction::inbound;
  const ConnectionKey key = inbound ? ConnectionKey{packet.source, packet.destination}
                                    : ConnectionKey{packet.destination, packet.source};
  if (packet.has(net::Packet::kSyn)) open(key, packet, direction, carries);
  Table::Entry* entry = streams_.find(key);
  if (packet.has(net::Packet::kRst)) {
    if (entry != nullptr) remove(*entry, packet.at);
    return;
  }
  if (entry == nullptr) {
    if (packet.payload.empty() && packet.missing == 0) return;
    entry = &follow(key, carries, packet.at);
  }
  streams_.touch(*entry, packet.at);
  TcpConnection& stream = entry->value;
  const bool held_bytes = stream.holds_bytes();
  const bool had_gap = stream.has_gap();
  stream.add(direction, packet, context(key, packet.at));
  if (held_bytes || stream.holds_bytes()) update_waiting(*entry, had_gap, packet.at);
  if (stream.closed() && !stream.has_gap()) remove(*entry, packet.at);

  while (pool_.over_cap() && waiting_.size() > 0) {
    Table::Entry& oldest = *waiting_.oldest()->value;
    ++stats_.streams_over_cap;
    oldest.value.flush(context(oldest.key, packet.at));
    waiting_.erase(*waiting_.oldest());
  }
}

void TcpConnections::open(const ConnectionKey& key, const net::Packet& packet,
                          net::Delivery::Direction direction, PortUse carries) {
  using Protocol = net::Delivery::Protocol;
  const bool inbound = direction == net::Delivery::Direction::inbound;
  const std::uint64_t digest = hash(hasher_, key);
  Handshake& opening = openings_[digest % kOpenings];
  if (opening.digest != digest) opening = {.digest = digest};
  const bool asks = !packet.has(net::Packet::kAck);
  if (asks) {
    opening = {.digest = digest};
    if (Table::Entry* old = streams_.find(key)) remove(*old, packet.at);
  }
  (inbound ? opening.inbound : opening.outbound) = packet.sequence + 1;
  if (inbound && asks && carries != PortUse::anything) {
    receiver_.receive({.at = packet.at,
                       .peer = key.peer,
                       .kind = net::Delivery::Kind::connection,
                       .protocol = carries == PortUse::tls ? Protocol::tls : Protocol::tcp});
  }
}

TcpConnections::Table::Entry& TcpConnections::follow(const ConnectionKey& key, PortUse carries,
                                                     Instant now) {
  if (streams_.size() >= max_streams_) {
    ++stats_.streams_over_cap;
    remove(*streams_.oldest(), now);
  }
  Table::Entry& entry = streams_.insert(key, now);
  entry.value = TcpConnection{carries};
  const std::uint64_t digest = hash(hasher_, key);
  if (Handshake& opening = openings_[digest % kOpenings]; opening.digest == digest) {
    if (opening.inbound) entry.value.start(TcpConnection::Direction::inbound, *opening.inbound);
    if (opening.outbound) entry.value.start(TcpConnection::Direction::outbound, *opening.outbound);
    opening = {};
  }
  return entry;
}

void TcpConnections::update_waiting(Table::Entry& entry, bool had_gap, Instant now) {
  auto* const waiting = waiting_.find(entry.key);
  if (waiting == nullptr) {
    waiting_.insert(entry.key, now).value = &entry;
  } else if (!entry.value.holds_bytes()) {
    waiting_.erase(*waiting);
  } else if (!had_gap) {
    waiting_.touch(*waiting, now);
  }
}

void TcpConnections::remove(Table::Entry& entry, Instant now) {
  if (auto* const waiting = waiting_.find(entry.key)) {
    entry.value.flush(context(entry.key, now));
    waiting_.erase(*waiting);
  }
  streams_.erase(entry);
}

Instant TcpConnections::waiting_deadline() const {
  return waiting_.size() > 0 ? waiting_.oldest()->touched + kGapPatience : kNever;
}

Instant TcpConnections::deadline() const {
  return std::min(waiting_deadline(), streams_.oldest()->touched + kIdleLifetime);
}

void TcpConnections::expire() {
  const Instant now = deadline();
  if (now != waiting_deadline()) {
    remove(*streams_.oldest(), now);
    return;
  }
  Table::Entry& entry = *waiting_.oldest()->value;
  entry.value.skip_gaps(context(entry.key, now));
  if (now - entry.touched >= kMessagePatience) entry.value.flush(context(entry.key, now));
  update_waiting(entry, false, now);
}

void TcpConnections::finish(Instant now) {
  while (waiting_.size() > 0) remove(*waiting_.oldest()->value, now);
}

void TcpConnections::report(net::DecodeStats& stats) const {
  stats.streams_over_cap += stats_.streams_over_cap;
  stats.stream_gaps += stats_.stream_gaps;
  stats.streams_held += streams_.size();
  stats.bytes_held += pool_.held();
}

}  // namespace sipsieve::capture
