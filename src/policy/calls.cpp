#include "sipsieve/policy/calls.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::policy {
namespace {

// RFC 3261: a transaction lives for 64 times T1, and a proxy lets a call ring for Timer C.
constexpr Duration kTransactionLife = 32s;
constexpr Duration kLongestRing = 3min;
constexpr std::string_view kInvite = "INVITE";

// Copies that come faster than RFC 3261 sends them are a flood, and are charged.
bool is_on_schedule(Duration since_last, int copies) {
  constexpr int kMostCopies = 10;
  const Duration interval = std::min<Duration>(500ms * (1 << copies), 4s);
  return copies < kMostCopies && since_last >= interval * 8 / 10;
}

}  // namespace

Calls::Novelty Calls::classify(const Arrival& request) {
  if (calls_.empty()) return Novelty::fresh;
  const sip::Message& message = request.message;
  if (message.method == sip::Method::invite && is_in_call(message)) return Novelty::within_call;
  Call* call = calls_.find(id_of(message, sip::Party::from, message.method_name));
  const Instant now = request.delivery.at;
  if (call == nullptr || call->endpoint_id != request.endpoint_id || call->refused ||
      now - call->last_copy > kTransactionLife) {
    return Novelty::fresh;
  }
  if (call->attempt != attempt_of(message)) {
    const bool retries = call->challenged && call->uri == ids_.text(message.request_uri);
    return retries ? Novelty::after_challenge : Novelty::fresh;
  }
  if (!is_on_schedule(now - call->last_copy, call->copies)) return Novelty::fresh;
  ++call->copies;
  call->last_copy = now;
  return Novelty::retransmission;
}

void Calls::follow(const Arrival& request, Novelty novelty, std::span<const std::uint64_t> places,
                   bool refused) {
  const sip::Message& message = request.message;
  const Instant now = request.delivery.at;
  const std::uint64_t id = id_of(message, sip::Party::from, message.method_name);
  if (Call* earlier = calls_.find(id)) {
    // A call that is up stays as it is, whoever uses its name again.
    if (earlier->answered) return;
    remove(*earlier);
  }
  if (calls_.full()) evict();
  Call& call = calls_.add(id);
  call.endpoint_id = request.endpoint_id;
  call.attempt = attempt_of(message);
  call.uri = ids_.text(message.request_uri);
  call.last_copy = now;
  call.expires = now + (message.method == sip::Method::invite ? std::min(kLongestRing, timeout_)
                                                              : kTransactionLife);
  call.places.assign(places.begin(), places.end());
  call.refused = refused;
  call.may_retry = novelty == Novelty::fresh;
  if (!refused) take_places(call, now);
}

bool Calls::observe(const Arrival& arrival) {
  if (calls_.empty()) return false;
  freed_place_ = false;
  if (arrival.message.kind == sip::Kind::response) observe_answer(arrival);
  if (arrival.message.kind == sip::Kind::request) observe_request(arrival);
  return freed_place_;
}

void Calls::observe_request(const Arrival& request) {
  const sip::Message& message = request.message;
  Call* call = find_dialog(message);
  if (call == nullptr) return;
  const bool cancels = equal_ignoring_case(message.method_name, "CANCEL") && !call->answered &&
                       request.endpoint_id == call->endpoint_id;
  if (equal_ignoring_case(message.method_name, "BYE")) {
    remove(*call);
  } else if (cancels) {
    // It may be answered yet, if the two crossed.
    give_places_back(*call);
  } else if (call->answered) {
    call->expires = request.delivery.at + timeout_;
  }
}

bool Calls::is_in_call(const sip::Message& request) const {
  if (sip::tag(request, sip::Party::to).empty()) return false;
  const Call* call = find_dialog(request);
  return call != nullptr && call->answered;
}

void Calls::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 10;
  const auto end_if_over = [&](Call& call) {
    if (call.expires <= now) remove(call);
  };
  // A capture file may be silent for hours, and has no ticks then.
  if (now - std::exchange(swept_at_, now) >= 1s) {
    calls_.visit_all(end_if_over);
  } else {
    calls_.sweep(kTicksToSweep, end_if_over);
  }
}

std::uint64_t Calls::id_of(const sip::Message& message, sip::Party caller,
                           std::string_view method) const {
  std::uint64_t id = ids_.text(message.header("Call-ID").value_or(""));
  id = ids_.text(sip::tag(message, caller), id);
  return ids_.text(equal_ignoring_case(method, kInvite) ? kInvite : method, id);
}

std::uint64_t Calls::attempt_of(const sip::Message& request) const {
  const std::uint64_t line = ids_.text(request.start_line);
  return ids_.text(request.header("Via").value_or(""),
                   ids_.text(request.header("CSeq").value_or(""), line));
}

// The caller's tag is in From when it sends, and in To when the other side does.
Calls::Call* Calls::find_dialog(const sip::Message& request) const {
  Call* call = calls_.find(id_of(request, sip::Party::from, kInvite));
  return call != nullptr ? call : calls_.find(id_of(request, sip::Party::to, kInvite));
}

// Only what the SBC tells the caller counts: one branch of a fork may fail while another rings.
void Calls::observe_answer(const Arrival& response) {
  const sip::Message& message = response.message;
  const auto cseq = sip::cseq(message);
  Call* call = cseq ? calls_.find(id_of(message, sip::Party::from, cseq->method)) : nullptr;
  if (call == nullptr || call->endpoint_id != response.endpoint_id) return;
  const Instant now = response.delivery.at;
  if (call->answered) {
    // Any other failure of a re-INVITE leaves the call up.
    if (message.status == 481) remove(*call);
  } else if (message.status >= 300) {
    give_places_back(*call);
    call->challenged = call->may_retry && (message.status == 401 || message.status == 407);
    call->expires = now + kTransactionLife;
  } else if (equal_ignoring_case(cseq->method, kInvite)) {
    call->answered = message.status >= 200;
    call->expires = now + (call->answered ? timeout_ : std::min(kLongestRing, timeout_));
    if (call->answered) take_places(*call, now);
  }
}

void Calls::take_places(Call& call, Instant now) {
  if (std::exchange(call.holds_places, true)) return;
  for (const std::uint64_t budget : call.places) budgets_.spend(budget, now);
}

void Calls::give_places_back(Call& call) {
  if (!std::exchange(call.holds_places, false)) return;
  for (const std::uint64_t budget : call.places) budgets_.release_call(budget);
  freed_place_ |= !call.places.empty();
}

void Calls::remove(Call& call) {
  give_places_back(call);
  calls_.remove(call);
}

// Anyone can start a call, but only the SBC can answer one.
void Calls::evict() {
  constexpr int kMostSpared = 256;
  Call* victim = &calls_.next_victim();
  for (int spared = 0; victim->answered && spared < kMostSpared; ++spared) {
    victim = &calls_.next_victim();
  }
  remove(*victim);
  ++evictions_;
}

}  // namespace sipsieve::policy
