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
constexpr std::size_t kCreditSlots = 65536;
constexpr std::uint32_t kMostCredit = 256;

// By digests, so that the time taken says nothing about the key.
bool same_key(const Hasher& hasher, std::string_view a, std::string_view b) {
  return hasher(a) == hasher(b) && a == b;
}

// How surely an endpoint is the SBC's. A server that listens on all addresses names none.
int sbc_likeness(const net::Endpoint& endpoint, net::Address sender, const SbcPorts& scope) {
  const net::Address address = endpoint.address;
  const bool own = scope.sbc.contains(address) || address == sender ||
                   address == net::Address::v4(0) || address == net::Address{};
  return (own ? 2 : 0) + (scope.carries(endpoint) ? 1 : 0);
}

net::Delivery::Protocol mirrored_protocol(const net::Endpoint& sbc, const SbcPorts& scope,
                                          std::string_view payload) {
  using enum net::Delivery::Protocol;
  if (sbc.transport == net::Transport::udp) return udp;
  const std::string_view via = sip::scan(payload).header("Via").value_or("");
  const bool websocket = equal_ignoring_case(via.substr(0, 10), "SIP/2.0/WS");
  if (scope.carries(sbc) == PortUse::tls) return websocket ? wss : tls;
  return websocket ? ws : tcp;
}

}  // namespace

HepMerger::HepMerger(std::string key, const Hasher& hasher, net::Receiver& receiver)
    : key_(std::move(key)),
      hasher_(hasher),
      receiver_(receiver),
      sightings_(kMessagesRemembered, kMessageMemory),
      credits_(kCreditSlots) {}

void HepMerger::receive(const net::Delivery& delivery) {
  using enum net::Delivery::Kind;
  const bool is_record =
      delivery.kind == opaque && delivery.protocol == net::Delivery::Protocol::tls;
  if (is_record && spend_credit(delivery.peer)) return;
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
  const net::Delivery delivery{
      .at = at,
      .peer = inbound ? packet->source : packet->destination,
      .direction = inbound ? net::Delivery::Direction::inbound : net::Delivery::Direction::outbound,
      .protocol = mirrored_protocol(sbc, scope, packet->payload),
      .payload = packet->payload};
  if (!is_first(delivery, kByHep)) return;
  ++stats_.messages;
  if (inbound && scope.carries(sbc) == PortUse::tls) add_credit(delivery.peer);
  receiver_.receive(delivery);
}

// By the headers alone: the wire's copy may lack the body.
bool HepMerger::is_first(const net::Delivery& delivery, std::uint32_t place) {
  const std::string_view message = trim(delivery.payload);
  const std::string_view head = trim(sip::head_of(message));
  const std::uint64_t peer =
      net::hash(hasher_, delivery.peer) + std::to_underlying(delivery.direction);
  const bool first =
      sightings_.is_first(hasher_(head.empty() ? message : head, peer), place, delivery.at);
  if (!first) ++stats_.duplicates;
  return first;
}

void HepMerger::add_credit(const net::Endpoint& peer) {
  const std::uint64_t digest = net::hash(hasher_, peer);
  Credit& credit = credits_[digest % kCreditSlots];
  if (credit.tag != digest >> 32) credit = {.tag = static_cast<std::uint32_t>(digest >> 32)};
  credit.records = std::min(credit.records + 1, kMostCredit);
}

bool HepMerger::spend_credit(const net::Endpoint& peer) {
  const std::uint64_t digest = net::hash(hasher_, peer);
  Credit& credit = credits_[digest % kCreditSlots];
  if (credit.tag != digest >> 32 || credit.records == 0) return false;
  --credit.records;
  return true;
}

}  // namespace sipsieve::capture
