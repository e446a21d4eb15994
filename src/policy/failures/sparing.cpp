// The part of Failures that spares customers: which failures do not count, and which blocks end
// early.

#include <algorithm>
#include <string>
#include <utility>

#include "policy/failures/failures.hpp"

namespace sipsieve::policy {

bool Failures::is_excused(const Case& failure, const Suspect& suspect, bool is_fast) const {
  const Evidence& evidence = failure.evidence;
  if (failure.threshold() == config::kUnlimited) return true;
  if (!failure.is_wrong_password()) return false;
  if (outage_.nearly_all_fail(evidence.at)) return true;
  if (failure.granted && outage_.excuses_granted(evidence.at)) return true;
  const bool is_slow = !is_fast && !has_name(failure.recent_offence, failure.name);
  // Most likely a changed password.
  if (failure.granted && is_slow) return true;
  return would_cut_off_others(failure, suspect, is_slow);
}

// TCP has no passes, so a block takes the connection's calls and its other users along.
bool Failures::would_cut_off_others(const Case& failure, const Suspect& suspect,
                                    bool is_slow) const {
  const Evidence& evidence = failure.evidence;
  if (evidence.endpoint.transport != net::Transport::tcp) return false;
  const Registry& registry = standings_.registry();
  const std::uint64_t endpoint_id = ids_.of(evidence.endpoint);
  const std::uint64_t device_id = ids_.device(evidence.name.user(), evidence.name.realm());
  constexpr int kFewestOthers = 2;
  if (failure.granted) {
    return registry.has_others(endpoint_id, device_id, kFewestOthers, evidence.at) ||
           (evidence.carries_call && registry.find(endpoint_id, device_id, evidence.at) != nullptr);
  }
  // A gateway has more users that work than users that never did. A guesser has not.
  const auto never_worked = std::ranges::count_if(suspect.names, [&](const TriedName& name) {
    return !name.granted && name.last.endpoint.transport == net::Transport::tcp;
  });
  return is_slow &&
         registry.has_others(endpoint_id, device_id,
                             std::max(kFewestOthers, static_cast<int>(never_worked)), evidence.at);
}

// The quickest phones were blocked before enough others had failed to show the outage.
void Failures::lift_blocks_of_outage(Instant now) {
  for (const EarlyBlock& early : std::exchange(early_blocks_, {})) {
    const Block* block = blocks_.get(early.target, Drops::all);
    if (block == nullptr || block->since != early.since) continue;
    if (now - early.since > OutageWatch::kKept) continue;
    blocks_.lift(early.target, Cause::failures);
    ladder_.clear_name(early.address_id, early.name, now);
  }
}

bool Failures::may_prove_office(const Inbound& request) const {
  const ParsedMessage& parsed = request.parsed;
  const PossibleOffice* office = ladder_.possible_office(parsed.address_id, request.now);
  if (office == nullptr || !parsed.is_request()) return false;
  const bool registers = parsed.verb == sip::Verb::register_;
  if (!office->phone) {
    return registers && (office->by_options || request.attempt.kind == Attempt::Kind::repeat);
  }
  std::string user;
  return (registers || parsed.verb == sip::Verb::invite) &&
         request.sender.endpoint != office->phone &&
         JudgedName::of(parsed, request.attempt.credentials, user).digest() != office->name;
}

// It was on its way when the block began, or had a pass.
void Failures::note_under_block(const Case& failure) {
  const Evidence& evidence = failure.evidence;
  ladder_.note_name(failure.address_id, failure.name, evidence.at);
  const PossibleOffice* office = ladder_.possible_office(failure.address_id, evidence.at);
  if (office == nullptr) return;
  const bool is_more_of_the_same =
      office->phone ? office->phone == evidence.endpoint
                    : !failure.is_wrong_password() && office->by_options == evidence.by_options;
  if (!is_more_of_the_same) ladder_.rule_out_office(failure.address_id, evidence.at);
}

// A carrier's first wrong numbers are refused sooner than its first calls are answered.
void Failures::note_call(const net::Endpoint& endpoint, Instant now) {
  if (ladder_.empty()) return;
  const net::Prefix address = standings_.address_of(endpoint);
  spare_office(address, ids_.of(address), now);
}

// The address has turned out to be a customer's, so only what blocks a customer stays.
void Failures::spare_office(const net::Prefix& address, std::uint64_t address_id, Instant now) {
  const PossibleOffice* office = ladder_.possible_office(address_id, now);
  if (office == nullptr) return;
  const Block* in_force = blocks_.get(Target::of(address), Drops::all);
  if (in_force != nullptr && in_force->cause == Cause::failures) {
    if (office->phone) {
      Block narrow = *in_force;
      narrow.target = Target::of(*office->phone);
      narrow.standing = Standing::known;
      narrow.since = now;
      blocks_.add(std::move(narrow));
    }
    blocks_.lift(Target::of(address), Drops::all);
  }
  ladder_.confirm_office(address_id, now);
}

}  // namespace sipsieve::policy
