#include "policy/gate/sorting.hpp"

#include <cctype>

#include "policy/conversations/transactions.hpp"
#include "sipsieve/gate/ceilings.hpp"

namespace sipsieve::policy {
namespace {

constexpr Duration kProvedFor = 2min;

void enter_unless_verified(Policy& policy, const net::Endpoint& peer, Duration span) {
  if (policy.standings.is_spared_by_kernel(peer, policy.now)) return;
  const net::Prefix address = policy.standings.address_of(peer);
  policy.lanes.enter(Lane::conversation, address, policy.ids.of(address), span, policy.now);
}

// By its first bytes alone.
void count_screened(EngineStats& counts, std::string_view payload) {
  const auto add = [&](std::uint64_t sip::MessageCounts::* kind) {
    ++(counts.inbound.*kind);
    ++(counts.unverified.*kind);
  };
  if (payload.empty() || std::isalpha(static_cast<unsigned char>(payload.front())) == 0) {
    ++counts.not_sip;
    return;
  }
  if (payload.starts_with("SIP/")) return add(&sip::MessageCounts::responses);
  ++counts.gated;
  if (payload.starts_with("REGI")) return add(&sip::MessageCounts::registers);
  add(payload.starts_with("INVI") ? &sip::MessageCounts::invites : &sip::MessageCounts::other);
}

}  // namespace

bool screen_out(Policy& policy, const gate::Lottery& lottery, const net::Delivery& inbound) {
  const net::Endpoint& peer = inbound.peer;
  const Instant now = inbound.at;
  const bool meets_gate =
      inbound.udp_length != 0 || inbound.kind == net::Delivery::Kind::connection;
  if (!meets_gate || policy.trust.contains(peer.address) ||
      policy.manual.find(peer.address) != nullptr || policy.listed.find(peer.address) != nullptr) {
    return false;
  }
  const net::Prefix address = policy.standings.address_of(peer);
  const std::uint64_t address_id = policy.ids.of(address);
  if (policy.lanes.has(address_id, now) ||
      policy.standings.of(peer, address_id, now) != Standing::stranger ||
      policy.blocks.has_any_for(peer, address_id)) {
    return false;
  }
  const auto [retransmitted, busy] =
      policy.screen.note(address_id, peer.port, inbound.payload, now);
  if (retransmitted) {
    policy.lanes.enter(Lane::retransmitted, address, address_id, gate::kRetransmittedFor, now);
  }
  if (busy || !lottery.drops(peer, inbound.payload)) return false;
  count_screened(policy.counts, inbound.payload);
  return true;
}

void sort_receiver(Policy& policy, const ParsedMessage& from_sbc) {
  if (!from_sbc.is_request() || from_sbc.is_over_tcp()) return;
  enter_unless_verified(policy, from_sbc.delivery.peer,
                        from_sbc.verb == sip::Verb::invite ? kLongestRing : kTransactionLife);
}

void sort_sender(Policy& policy, const Inbound& inbound) {
  // On a quiet day it is known a moment later, and would only take room in this lane.
  if (!policy.gate_is_dropping) return;
  const Attribution& sender = inbound.sender;
  if (!sender.is_stranger() || inbound.attempt.credentials.nonce <= NonceUse::unseen) return;
  policy.lanes.enter(Lane::proved, sender.address, sender.address_id, kProvedFor, inbound.now);
}

void sort_caller(Policy& policy, const net::Endpoint& in_call) {
  enter_unless_verified(policy, in_call, policy.snapshot->settings().call_timeout);
}

}  // namespace sipsieve::policy
