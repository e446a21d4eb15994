#include "policy/blocking/passes.hpp"

namespace sipsieve::policy {
namespace {

// As in the kernel. The longest wait between two copies is RFC 3261's T2, 4 s.
constexpr Duration kPassLife = 4500ms;
// A copy that comes sooner is no retransmission, and the pass may not be in the kernel yet.
constexpr Duration kShortestRetransmission = 80ms;
constexpr Ration kAllSenders{.burst = 2000, .interval = 500us};

Ration ration_of(Innocence innocence) {
  switch (innocence) {
    case Innocence::first_request:
    case Innocence::first_login:
      return {.burst = 3, .interval = 1min};
    case Innocence::unknown_call:
      return {.burst = 3, .interval = 10min};
    case Innocence::harmless:
      return {.burst = 20, .interval = 100ms};
    default:
      return {.burst = 400, .interval = 10ms};
  }
}

}  // namespace

bool Passes::redeem(const ParsedMessage& parsed, Instant now) {
  IssuedPass* pass = issued_.empty() ? nullptr : issued_.find(id_of(parsed), now);
  if (pass == nullptr || now - pass->at < kShortestRetransmission) return false;
  issued_.remove(*pass);
  return true;
}

bool Passes::issue(const Inbound& inbound, Innocence innocence) {
  const net::Delivery& delivery = inbound.parsed.delivery;
  const std::uint64_t id = id_of(inbound.parsed);
  if (issued_.find(id, inbound.now) != nullptr) return false;
  if (!take_ration(inbound, innocence)) {
    ++refused_;
    return false;
  }
  IssuedPass& pass = issued_.find_or_add(id, inbound.now);
  pass.at = inbound.now;
  pass.expires = inbound.now + kPassLife;
  sink_.passed({delivery.peer, delivery.udp_length, delivery.udp_checksum});
  return true;
}

bool Passes::take_ration(const Inbound& inbound, Innocence innocence) {
  const Attribution& sender = inbound.sender;
  Instant& all_full_at = innocence == Innocence::expected ? calls_full_at_ : others_full_at_;
  if (!kAllSenders.has_one(all_full_at, inbound.now)) return false;
  // A sender that is not verified could take a new port for each.
  const std::uint64_t id = ids_.numbers(
      sender.is_verified() ? sender.endpoint_id : sender.address_id, std::to_underlying(innocence));
  return ration_of(innocence).take(rations_.find_or_add(id, inbound.now).expires, inbound.now) &&
         kAllSenders.take(all_full_at, inbound.now);
}

// Of what the kernel matches.
std::uint64_t Passes::id_of(const ParsedMessage& parsed) const {
  const net::Delivery& delivery = parsed.delivery;
  return ids_.numbers(parsed.endpoint_id,
                      std::uint64_t{delivery.udp_length} << 16U | delivery.udp_checksum);
}

void Passes::sweep(Instant now) {
  issued_.sweep(now, 10);
  rations_.sweep(now);
}

}  // namespace sipsieve::policy
