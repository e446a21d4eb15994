#include "capture/hep/hep_merger.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/framer.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

// A busy server mirrors a message seconds after the wire showed it.
constexpr std::size_t kMessagesRemembered = 65536;
constexpr Duration kMessageMemory = 10s;
constexpr std::uint32_t kOnWire = 1;
constexpr std::uint32_t kByHep = 2;
constexpr std::size_t kRecordSlots = 65536;
constexpr std::uint16_t kMostRecords = 256;

// By digests, so that the time taken says nothing about the key.
bool same_key(const Hasher& hasher, std::string_view a, std::string_view b) {
  return hasher(a) == hasher(b) && a == b;
}

bool is_unspecified(net::Address address) {
  return address == net::Address::v4(0) || address == net::Address{};
}

// How surely an endpoint is the SBC's. A server that listens on all addresses names none.
int sbc_likeness(const net::Endpoint& endpoint, net::Address sender, const SbcPorts& scope) {
  if (is_unspecified(endpoint.address)) return 4;
  const bool own = scope.sbc.contains(endpoint.address) || endpoint.address == sender;
  return (own ? 2 : 0) + (scope.carries(endpoint) ? 1 : 0);
}

bool came_by_websocket(std::string_view message) {
  const std::string_view via = sip::scan(message).header("Via").value_or("");
  return equal_ignoring_case(via.substr(0, 10), "SIP/2.0/WS");
}

void count_record(std::uint16_t& count) {
  if (count < kMostRecords) ++count;
}

}  // namespace

HepMerger::HepMerger(std::string key, const Hasher& hasher, net::Receiver& receiver)
    : key_(std::move(key)),
      hasher_(hasher),
      receiver_(receiver),
      sightings_(kMessagesRemembered, kMessageMemory),
      records_(kRecordSlots) {}

void HepMerger::receive(const net::Delivery& delivery) {
  using enum net::Delivery::Kind;
  const bool is_record = delivery.kind == opaque &&
                         delivery.protocol == net::Delivery::Protocol::tls &&
                         delivery.direction == net::Delivery::Direction::inbound;
  if (is_record) {
    Records& records = records_of(delivery.peer);
    count_record(records.unmirrored);
    if (records.credit > 0) {
      --records.credit;
      return;
    }
  }
  if (delivery.kind != message || is_first(delivery, kOnWire)) receiver_.receive(delivery);
}

void HepMerger::mirror(std::string_view bytes, net::Address sender, const SbcPorts& scope,
                       Instant at) {
  const auto packet = parse_hep(bytes);
  if (!packet) {
    ++stats_.malformed;
    return;
  }
  if (!key_.empty() && !same_key(hasher_, packet->key, key_)) {
    ++stats_.refused;
    return;
  }
  if (!packet->is_sip) return;

  const int from = sbc_likeness(packet->source, sender, scope);
  const int to = sbc_likeness(packet->destination, sender, scope);
  // A guess could take a stranger's 200 for the SBC's, or block the SBC.
  if (from == to && to < 2) {
    ++stats_.malformed;
    ++unplaced_;
    return;
  }
  const bool inbound = to >= from;
  const net::Endpoint& sbc = inbound ? packet->destination : packet->source;
  net::Delivery read{
      .at = at,
      .peer = inbound ? packet->source : packet->destination,
      .direction = inbound ? net::Delivery::Direction::inbound : net::Delivery::Direction::outbound,
      .payload = packet->payload};
  // Over IPv6, FreeSWITCH gives :: for both ends. The wire has the sender.
  if (is_unspecified(read.peer.address)) {
    ++stats_.malformed;
    ++without_peer_;
    return;
  }
  if (sbc.transport == net::Transport::udp) {
    take_mirrored(read);
    return;
  }
  const bool secure = scope.carries(sbc) == PortUse::tls;
  read.protocol = secure ? net::Delivery::Protocol::tls : net::Delivery::Protocol::tcp;
  take_read(read, sbc, packet->correlated);
}

// The same bytes again are one read that is mirrored for each of its messages, unless the wire
// shows that the peer did send more, and the packet is not of a server that repeats.
void HepMerger::take_read(const net::Delivery& read, const net::Endpoint& sbc, bool correlated) {
  const bool in_records = read.protocol == net::Delivery::Protocol::tls &&
                          read.direction == net::Delivery::Direction::inbound;
  const bool sent_more = in_records && records_of(read.peer).unmirrored > 0;
  if (!streams_.add(read, sbc, correlated || !sent_more)) {
    ++stats_.duplicates;
  } else if (sent_more) {
    std::uint16_t& unmirrored = records_of(read.peer).unmirrored;
    if (unmirrored > 0) --unmirrored;
  }
}

void HepMerger::take_mirrored(net::Delivery delivery) {
  using enum net::Delivery::Protocol;
  const bool secure = delivery.protocol == tls;
  if (delivery.protocol != udp && came_by_websocket(delivery.payload)) {
    delivery.protocol = secure ? wss : ws;
  }
  if (!is_first(delivery, kByHep)) return;
  ++stats_.messages;
  if (secure && delivery.direction == net::Delivery::Direction::inbound) {
    count_record(records_of(delivery.peer).credit);
  }
  receiver_.receive(delivery);
}

// By the headers alone: the wire's copy may lack the body.
bool HepMerger::is_first(const net::Delivery& delivery, std::uint32_t place) {
  const std::string_view message = trim(delivery.payload);
  const std::string_view head = trim(sip::head_of(message));
  net::Endpoint peer = delivery.peer;
  // For an answer on a connection, a server may report the port in Via.
  const bool outbound = delivery.direction == net::Delivery::Direction::outbound;
  if (outbound && peer.transport == net::Transport::tcp) peer.port = 0;
  const std::uint64_t seed = net::hash(hasher_, peer) + std::to_underlying(delivery.direction);
  const bool first =
      sightings_.is_first(hasher_(head.empty() ? message : head, seed), place, delivery.at);
  if (!first) ++stats_.duplicates;
  return first;
}

HepMerger::Records& HepMerger::records_of(const net::Endpoint& peer) {
  const std::uint64_t digest = net::hash(hasher_, peer);
  Records& records = records_[digest % kRecordSlots];
  if (records.tag != digest >> 32) records = {.tag = static_cast<std::uint32_t>(digest >> 32)};
  return records;
}

}  // namespace sipsieve::capture
