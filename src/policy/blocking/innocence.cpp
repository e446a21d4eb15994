#include "policy/blocking/innocence.hpp"

#include <algorithm>

#include "policy/blocking/rate_limits.hpp"
#include "policy/failures/caller_id.hpp"
#include "policy/failures/failures.hpp"
#include "policy/rules/rulebook.hpp"

namespace sipsieve::policy {

Innocence InnocenceCheck::of(const Inbound& inbound, const MatchingBlocks& blocks) {
  Innocence weakest = Innocence::expected;
  for (const ActiveBlock* active : blocks) {
    weakest = std::min(weakest, under(inbound, *active));
    if (weakest == Innocence::none) break;
  }
  return weakest;
}

Innocence InnocenceCheck::under(const Inbound& inbound, const ActiveBlock& active) {
  const Block& block = active.block;
  const ParsedMessage& parsed = inbound.parsed;
  if (block.cause == Cause::access_list && block.target.is_endpoint()) return Innocence::none;
  if (block.cause == Cause::failures && inbound.sender.is_stranger() && !inbound.attempt.expected &&
      failures_.may_prove_office(inbound)) {
    return inbound.attempt.kind == Attempt::Kind::repeat ? Innocence::first_login
                                                         : Innocence::first_request;
  }
  if (block.cause == Cause::failures && may_be_guess(inbound)) {
    // A callee may hang up under another realm than the one that it registered in.
    const bool hangs_up = inbound.attempt.expected && parsed.verb == sip::Verb::bye;
    return hangs_up ? Innocence::unknown_call : Innocence::none;
  }
  if (inbound.attempt.expected) return Innocence::expected;

  const bool is_lenient = block.held || block.cause == Cause::rule;
  if (is_lenient && inbound.attempt.follows_admitted) return Innocence::bystander;
  if (inbound.sender.is_stranger()) return Innocence::none;

  if (!parsed.is_request() || sip::winds_up_call(parsed.verb)) {
    const bool is_offender = block.cause == Cause::alone && !block.held;
    return is_offender && !inbound.sender.is_verified() ? Innocence::none : Innocence::harmless;
  }
  if (is_bystander(inbound, active)) return Innocence::bystander;
  const bool claims_call = sip::keeps_up_call(parsed.verb) && !parsed.headers.to_tag.empty();
  return is_lenient && claims_call ? Innocence::unknown_call : Innocence::none;
}

bool InnocenceCheck::is_bystander(const Inbound& inbound, const ActiveBlock& active) {
  const Block& block = active.block;
  bool is_apart = false;
  if (block.cause == Cause::rule) {
    is_apart = rules_.would_admit(inbound);
  } else if (block.cause == Cause::failures) {
    // A verified device has its password, so there is nothing for it to guess.
    const bool as_itself = inbound.sender.kind == Attribution::Kind::own &&
                           inbound.sender.device_id == inbound.parsed.device_id;
    is_apart = is_customer(inbound) && ((as_itself && inbound.attempt.credentials.user.empty()) ||
                                        !failures_.was_blocked_for(inbound));
  } else if (block.held) {
    is_apart = counts_elsewhere(inbound, active);
  } else if (block.target.is_endpoint()) {
    is_apart = counts_elsewhere(inbound, active) && is_customer(inbound);
  } else {
    is_apart = active.device_id != inbound.sender.device_id && is_customer(inbound);
  }
  return is_apart && limits_.has_room_for(inbound);
}

// The limit that was broken is not one of this message's.
bool InnocenceCheck::counts_elsewhere(const Inbound& inbound, const ActiveBlock& active) const {
  const auto* limit = std::get_if<RateLimit>(&active.block.limit);
  const Attribution& sender = inbound.sender;
  if (limit == nullptr || !sender.has_device()) return false;
  switch (limit->scope) {
    case config::Scope::device:
      return sender.device_id != active.device_id;
    case config::Scope::account:
      return flows_.account_id(sender.realm) != flows_.account_id(active.block.realm);
    case config::Scope::source:
      return sender.kind == Attribution::Kind::own;
    case config::Scope::system:
      break;
  }
  return false;
}

// It has credentials for a name that the SBC never accepted here.
bool InnocenceCheck::may_be_guess(const Inbound& inbound) const {
  const Credentials& credentials = inbound.attempt.credentials;
  if (!credentials) return false;
  const bool as_sender = credentials.user.empty() && credentials.mixed == 0;
  return !is_granted(inbound) &&
         !(as_sender && standings_.is_granted(inbound.parsed, {}, inbound.now));
}

// The SBC has granted this name at this address. Without credentials, a verified endpoint may give
// any caller id.
bool InnocenceCheck::is_customer(const Inbound& inbound) const {
  const Credentials& credentials = inbound.attempt.credentials;
  return (inbound.sender.kind == Attribution::Kind::own && !credentials) || is_granted(inbound);
}

bool InnocenceCheck::is_granted(const Inbound& inbound) const {
  const ParsedMessage& parsed = inbound.parsed;
  const Credentials& credentials = inbound.attempt.credentials;
  if (standings_.is_granted(parsed, credentials, inbound.now)) return true;
  sip::Identity to;
  if (!credentials || credentials.mixed != 0 || !has_no_realm_in_from(parsed) ||
      !sip::read_identity(parsed.message, sip::Party::to, to)) {
    return false;
  }
  const auto user = credentials.user.empty() ? parsed.identity.user() : credentials.user;
  return standings_.known().has(StandingRecord::Kind::granted, parsed.address_id,
                                digest_of(user, to.realm()), inbound.now);
}

}  // namespace sipsieve::policy
