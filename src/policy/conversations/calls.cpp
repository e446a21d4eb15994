#include "policy/conversations/calls.hpp"

#include <algorithm>
#include <utility>

#include "policy/ration.hpp"

namespace sipsieve::policy {
namespace {

using CallStage = Call::Stage;

// All three draw on one allowance of four seconds.
Ration ration_for(const Call& call, const ParsedMessage& request) {
  if (request.verb != sip::Verb::invite) return {.burst = 80, .interval = 50ms};
  return call.presumed ? Ration{.burst = 2, .interval = 2s}
                       : Ration{.burst = 16, .interval = 250ms};
}

// The BYE was at fault. Other failures say that the far side is gone, and no second BYE will come.
bool leaves_call_up(int status_of_bye) {
  const auto gone = {404, 408, 410, 480, 481};
  return status_of_bye / 100 == 4 && std::ranges::find(gone, status_of_bye) == gone.end();
}

}  // namespace

Call* Calls::find(const ParsedMessage& parsed, Instant now) const {
  Call* call = parsed.dialog_id != 0 ? calls_.find(parsed.dialog_id) : nullptr;
  return call != nullptr && call->expires > now ? call : nullptr;
}

bool Calls::has_ration_for(const Call& call, const ParsedMessage& request, Instant now) {
  // Whatever else was sent, the call can be hung up.
  if (request.verb == sip::Verb::bye && call.stage != CallStage::ending) return true;
  return ration_for(call, request).has_one(call.ration_full_at, now);
}

bool Calls::follow_request(const ParsedMessage& request, Instant now) {
  Call* call = find(request, now);
  if (call == nullptr) return false;
  const bool from_sbc = request.is_from_sbc();
  if (!from_sbc) ration_for(*call, request).take(call->ration_full_at, now);
  const bool proves =
      !from_sbc && call->stage == CallStage::up && call->unproved_caller == request.address_id;
  if (proves) call->unproved_caller = 0;
  if (request.verb == sip::Verb::bye) {
    // The next call may come before the answer does, so a first BYE is taken at its word.
    if (!call->bye_was_refused || from_sbc) tell({CallEvent::Kind::hung_up, 0, call->id, now});
    set_stage(*call, CallStage::ending, now);
  } else if (call->stage == CallStage::up) {
    call->expires = now + timeout_;
  }
  return proves;
}

bool Calls::follow_answer(const ParsedMessage& answer, const Transaction* request, Instant now) {
  const int status = answer.message.status;
  const bool to_invite = answer.verb == sip::Verb::invite;
  if (to_invite && request != nullptr && !request->in_dialog) {
    return follow_invite_answer(answer, *request, now);
  }
  // Anyone can write an answer, so a peer's must match a request.
  if (answer.dialog_id == 0 || status < 200 || (request == nullptr && !answer.is_from_sbc())) {
    return false;
  }
  Call* call = find(answer, now);
  if (answer.verb == sip::Verb::bye) {
    if (call != nullptr && answer.is_from_sbc()) follow_bye_answer(*call, status, now);
  } else if (!to_invite) {
    return false;
  } else if (status < 300 &&
             (call != nullptr ? call->stage == CallStage::ringing : request != nullptr)) {
    // It began before a restart or on another node, or its INVITE has been forgotten.
    const std::uint64_t party =
        request != nullptr ? ids_.of(request->endpoint) : answer.endpoint_id;
    set_stage(open(answer.dialog_id, party, now), CallStage::up, now);
    if (request != nullptr) tell({CallEvent::Kind::answered, request->id, answer.dialog_id, now});
  } else if (status == 481 && call != nullptr && answer.is_from_sbc()) {
    // Any other failure of a re-INVITE leaves the call up.
    remove(*call, now);
  } else if (status >= 300 && request != nullptr) {
    tell({CallEvent::Kind::given_up, request->id, 0, now});
  }
  return false;
}

bool Calls::follow_invite_answer(const ParsedMessage& answer, const Transaction& invite,
                                 Instant now) {
  const int status = answer.message.status;
  Call* call = find(answer, now);
  if (invite.awaited == 0 && (status / 100 != 2 || call != nullptr)) return false;
  if (status >= 300) {
    if (call != nullptr && call->stage == CallStage::ringing) remove(*call, now);
    tell({CallEvent::Kind::given_up, invite.id, 0, now});
    return false;
  }
  if (status < 200) tell({CallEvent::Kind::ringing, invite.id, 0, now});
  if (status == 100 || answer.dialog_id == 0) return false;
  call = &open(answer.dialog_id, ids_.of(invite.endpoint), now);
  if (status < 200) return false;

  set_stage(*call, CallStage::up, now);
  tell({CallEvent::Kind::answered, invite.id, call->id, now});
  if (!answer.is_from_sbc()) return invite.endpoint.address == answer.delivery.peer.address;
  if (invite.endpoint.transport == net::Transport::tcp) return true;
  call->unproved_caller = answer.address_id;
  return false;
}

void Calls::follow_bye_answer(Call& call, int status, Instant now) {
  if (leaves_call_up(status)) {
    call.bye_was_refused = true;
    set_stage(call, CallStage::up, now);
    tell({CallEvent::Kind::bye_refused, 0, call.id, now});
  } else {
    set_stage(call, CallStage::ending, now);
    tell({CallEvent::Kind::hung_up, 0, call.id, now});
  }
}

void Calls::presume(const ParsedMessage& ack, Instant now) {
  if (calls_.find(ack.dialog_id) != nullptr) return;
  Call& call = open(ack.dialog_id, ack.endpoint_id, now);
  call.presumed = true;
  set_stage(call, CallStage::up, now);
}

void Calls::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 10;
  const auto end_if_over = [&](Call& call) {
    if (call.expires <= now) remove(call, now);
  };
  // A capture file may be silent for hours, and has no ticks then.
  if (now - std::exchange(swept_at_, now) >= 1s) {
    calls_.visit_all(end_if_over);
  } else {
    calls_.sweep(kTicksToSweep, end_if_over);
  }
}

Call& Calls::open(std::uint64_t id, std::uint64_t endpoint_id, Instant now) {
  constexpr int kMostSpared = 256;
  Call* call = calls_.find(id);
  if (call == nullptr && calls_.full()) {
    Call* victim = &calls_.next_victim();
    for (int n = 0; n < kMostSpared && victim->stage == CallStage::up && !victim->presumed; ++n) {
      victim = &calls_.next_victim();
    }
    evictions_ += victim->stage != CallStage::ending ? 1 : 0;
    remove(*victim, now);
  }
  if (call == nullptr) call = &calls_.add(id);
  if (call->stage == CallStage::ringing) call->expires = now + std::min(kLongestRing, timeout_);

  auto* const place = std::ranges::find_if(
      call->endpoints, [&](std::uint64_t party) { return party == 0 || party == endpoint_id; });
  if (place != call->endpoints.end() && *place == 0) {
    *place = endpoint_id;
    if (call->stage != CallStage::ending) count_party(endpoint_id, 1);
  }
  return *call;
}

void Calls::set_stage(Call& call, CallStage stage, Instant now) {
  const int change =
      (stage != CallStage::ending ? 1 : 0) - (call.stage != CallStage::ending ? 1 : 0);
  for (const std::uint64_t party : call.endpoints) {
    if (party != 0 && change != 0) count_party(party, change);
  }
  call.stage = stage;
  call.expires = now + (stage == CallStage::up ? timeout_ : kTransactionLife);
}

void Calls::count_party(std::uint64_t endpoint_id, int change) {
  CallParty* party = parties_.find(endpoint_id);
  if (party == nullptr) party = &parties_.add(endpoint_id);
  party->calls += change;
  if (party->calls == 0) parties_.remove(*party);
}

void Calls::remove(Call& call, Instant now) {
  const std::uint64_t id = call.id;
  set_stage(call, CallStage::ending, now);
  calls_.remove(call);
  tell({CallEvent::Kind::forgotten, 0, id, now});
}

}  // namespace sipsieve::policy
