#include "policy/conversations/calls.hpp"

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

bool is_from_sbc(const ParsedMessage& arrival) {
  return arrival.delivery.direction == net::Delivery::Direction::outbound;
}

// The BYE was at fault. Other failures say that the far side is gone, and no second BYE will come.
bool leaves_call_up(int status_of_bye) {
  const auto gone = {404, 408, 410, 480, 481};
  return status_of_bye / 100 == 4 && std::ranges::find(gone, status_of_bye) == gone.end();
}

}  // namespace

bool keeps_up_call(const sip::Message& request) {
  const auto is_method = [&](std::string_view method) {
    return equal_ignoring_case(request.method_name, method);
  };
  const auto methods = {"INVITE", "UPDATE", "INFO", "NOTIFY", "OPTIONS"};
  return std::ranges::any_of(methods, is_method) && !sip::tag(request, sip::Party::to).empty();
}

Calls::Novelty Calls::classify(const ParsedMessage& request) {
  if (records_.empty()) return Novelty::fresh;
  const sip::Message& message = request.message;
  if (keeps_up_call(message) && call_of(message)) return Novelty::within_call;
  Record* earlier = records_.find(transaction_id(request, message.method_name));
  if (earlier == nullptr) earlier = records_.find(challenge_id(message, message.method_name));
  const Instant now = request.delivery.at;
  if (earlier == nullptr || earlier->endpoint_id != request.endpoint_id ||
      earlier->admission != Admission::allowed || now - earlier->last_copy > kTransactionLife) {
    return Novelty::fresh;
  }
  if (earlier->attempt != attempt_of(message)) {
    const bool retries =
        earlier->stage == Stage::challenged && earlier->uri == ids_.text(message.request_uri);
    return retries ? Novelty::after_challenge : Novelty::fresh;
  }
  if (!is_on_schedule(now - earlier->last_copy, earlier->copies)) return Novelty::fresh;
  ++earlier->copies;
  earlier->last_copy = now;
  return Novelty::retransmission;
}

void Calls::follow(const ParsedMessage& request, Novelty novelty,
                   std::span<const std::uint64_t> places, Admission admission) {
  const sip::Message& message = request.message;
  const Instant now = request.delivery.at;
  if (novelty == Novelty::after_challenge) {
    if (Record* used = records_.find(challenge_id(message, message.method_name))) remove(*used);
  }
  const std::uint64_t id = transaction_id(request, message.method_name);
  const std::uint64_t attempt = attempt_of(message);
  // A stray copy of an INVITE that was answered is no second call.
  const Record* earlier = records_.find(id);
  if (earlier != nullptr && earlier->stage == Stage::answered && earlier->attempt == attempt)
    return;
  Record& record = put(id);
  record.endpoint_id = request.endpoint_id;
  record.attempt = attempt;
  record.uri = ids_.text(message.request_uri);
  record.last_copy = now;
  record.expires = now + (message.method == sip::Method::invite ? std::min(kLongestRing, timeout_)
                                                                : kTransactionLife);
  record.places.assign(places.begin(), places.end());
  record.admission = admission;
  record.may_retry = novelty == Novelty::fresh && admission == Admission::allowed;
  if (admission == Admission::allowed) take_places(record, now);
}

bool Calls::observe(const ParsedMessage& arrival) {
  freed_place_ = false;
  if (is_from_sbc(arrival) && arrival.message.method == sip::Method::invite &&
      !call_of(arrival.message)) {
    follow(arrival, Novelty::fresh, {}, Admission::allowed);
  } else if (!records_.empty()) {
    if (arrival.message.kind == sip::Kind::response) observe_answer(arrival);
    if (arrival.message.kind == sip::Kind::request) observe_request(arrival);
  }
  return freed_place_;
}

std::optional<Calls::InProgress> Calls::call_of(const sip::Message& request) const {
  if (sip::tag(request, sip::Party::to).empty()) return std::nullopt;
  const Record* call = find_dialog(request);
  if (call == nullptr || call->stage != Stage::call_up) return std::nullopt;
  return InProgress{call->id, call->admission == Admission::slipped};
}

std::uint64_t Calls::attempt_of(const sip::Message& request) const {
  const std::uint64_t line = ids_.text(request.start_line);
  return ids_.text(request.header("Via").value_or(""),
                   ids_.text(request.header("CSeq").value_or(""), line));
}

void Calls::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 10;
  const auto end_if_over = [&](Record& record) {
    if (record.expires <= now) remove(record);
  };
  // A capture file may be silent for hours, and has no ticks then.
  if (now - std::exchange(swept_at_, now) >= 1s) {
    records_.visit_all(end_if_over);
  } else {
    records_.sweep(kTicksToSweep, end_if_over);
  }
}

// Alike in a request and its retries.
std::uint64_t Calls::series_id(const sip::Message& message, std::string_view method) const {
  std::uint64_t id = ids_.text(message.header("Call-ID").value_or(""));
  id = ids_.text(sip::tag(message, sip::Party::from), id);
  return ids_.text(equal_ignoring_case(method, kInvite) ? kInvite : method, id);
}

// Alike in a request, its CANCEL and the other side's answers. A proxy gives each fork a branch of
// its own, so one may fail while another rings.
std::uint64_t Calls::transaction_id(const ParsedMessage& arrival, std::string_view method) const {
  const sip::Message& message = arrival.message;
  std::string_view vias = message.header("Via").value_or("");
  const std::string_view branch = sip::parameter(sip::take_item(vias), "branch").value_or("");
  const std::uint32_t number = sip::cseq(message).value_or(sip::CSeq{}).number;
  const bool sbc_asks = is_from_sbc(arrival) == arrival.is_request();
  return ids_.text(sbc_asks ? "out" : "in", ids_.text(branch, series_id(message, method) + number));
}

std::uint64_t Calls::challenge_id(const sip::Message& message, std::string_view method) const {
  return ids_.text("challenge", series_id(message, method));
}

// The tags change places with the side that sends.
std::uint64_t Calls::dialog_id(const sip::Message& message) const {
  const std::string_view from = sip::tag(message, sip::Party::from);
  const std::string_view to = sip::tag(message, sip::Party::to);
  const std::uint64_t id = ids_.text("dialog", ids_.text(message.header("Call-ID").value_or("")));
  return ids_.text(std::max(from, to), ids_.text(std::min(from, to), id));
}

Calls::Record* Calls::find_dialog(const sip::Message& message) const {
  return records_.find(dialog_id(message));
}

void Calls::observe_request(const ParsedMessage& request) {
  const sip::Message& message = request.message;
  if (equal_ignoring_case(message.method_name, "CANCEL")) {
    Record* invite = records_.find(transaction_id(request, kInvite));
    // It may be answered yet, if the two crossed.
    if (invite != nullptr && invite->endpoint_id == request.endpoint_id) give_places_back(*invite);
    return;
  }
  Record* call = find_dialog(message);
  if (call == nullptr) return;
  if (equal_ignoring_case(message.method_name, "BYE")) {
    // The next call may come before the answer does, so a first BYE is taken at its word.
    if (!call->bye_was_refused || is_from_sbc(request)) give_places_back(*call);
    call->stage = Stage::call_ending;
    call->expires = request.delivery.at + kTransactionLife;
  } else if (call->stage == Stage::call_up) {
    call->expires = request.delivery.at + timeout_;
  }
}

void Calls::observe_answer(const ParsedMessage& response) {
  const auto cseq = sip::cseq(response.message);
  if (!cseq) return;
  const int status = response.message.status;
  Record* request = records_.find(transaction_id(response, cseq->method));
  if (request == nullptr) {
    if (status >= 200 && is_from_sbc(response)) observe_answer_in_call(response, cseq->method);
    return;
  }
  if (request->stage != Stage::asked) return;
  if (status >= 300) {
    observe_failure(*request, response, cseq->method);
  } else if (equal_ignoring_case(cseq->method, kInvite)) {
    request->expires = response.delivery.at + std::min(kLongestRing, timeout_);
    if (status >= 200) begin_call(*request, response);
  }
}

void Calls::observe_failure(Record& request, const ParsedMessage& response,
                            std::string_view method) {
  give_places_back(request);
  request.expires = response.delivery.at + kTransactionLife;
  const int status = response.message.status;
  if (!request.may_retry || !is_from_sbc(response) || (status != 401 && status != 407)) return;
  // The retry has another CSeq and branch, and must find it without them.
  request.places.clear();
  Record challenged = request;
  records_.remove(request);
  challenged.id = challenge_id(response.message, method);
  challenged.stage = Stage::challenged;
  Record& kept = put(challenged.id);
  kept = std::move(challenged);
}

void Calls::observe_answer_in_call(const ParsedMessage& response, std::string_view method) {
  const int status = response.message.status;
  // Any other failure of a re-INVITE leaves the call up.
  const bool is_unknown = status == 481 && equal_ignoring_case(method, kInvite);
  if (!is_unknown && !equal_ignoring_case(method, "BYE")) return;
  Record* call = find_dialog(response.message);
  if (call == nullptr) return;
  if (!leaves_call_up(status)) {
    remove(*call);
    return;
  }
  call->stage = Stage::call_up;
  call->bye_was_refused = true;
  call->expires = response.delivery.at + timeout_;
  take_places(*call, response.delivery.at);
}

// Several INVITEs may end up in one dialog, as the two sides of a proxy do. It holds for them all.
void Calls::begin_call(Record& invite, const ParsedMessage& answer) {
  constexpr std::size_t kMostPlaces = 1024;
  const Instant now = answer.delivery.at;
  const std::uint64_t id = dialog_id(answer.message);
  Record* call = records_.find(id);
  if (call != nullptr && call->stage != Stage::call_up) call = nullptr;
  invite.stage = Stage::answered;
  invite.expires = now + kTransactionLife;
  if (call != nullptr && call->places.size() >= kMostPlaces) {
    give_places_back(invite);
    return;
  }
  take_places(invite, now);
  const std::vector<std::uint64_t> places = std::exchange(invite.places, {});
  const Admission admission = invite.admission;
  if (call == nullptr) call = &put(id);  // which may evict the INVITE
  call->stage = Stage::call_up;
  call->expires = now + timeout_;
  call->admission = std::max(call->admission, admission);
  call->places.insert(call->places.end(), places.begin(), places.end());
  call->holds_places = true;
}

void Calls::take_places(Record& record, Instant now) {
  if (std::exchange(record.holds_places, true)) return;
  for (const std::uint64_t budget : record.places) budgets_.spend(budget, now);
}

void Calls::give_places_back(Record& record) {
  if (!std::exchange(record.holds_places, false)) return;
  for (const std::uint64_t budget : record.places) budgets_.release_call(budget);
  freed_place_ |= !record.places.empty();
}

// A new record, in place of any with that id.
Calls::Record& Calls::put(std::uint64_t id) {
  if (Record* earlier = records_.find(id)) remove(*earlier);
  if (records_.full()) evict();
  return records_.add(id);
}

void Calls::remove(Record& record) {
  give_places_back(record);
  records_.remove(record);
}

// Anyone can start a call, but only the SBC can put one through.
void Calls::evict() {
  constexpr int kMostSpared = 256;
  Record* victim = &records_.next_victim();
  for (int spared = 0; victim->stage == Stage::call_up && spared < kMostSpared; ++spared) {
    victim = &records_.next_victim();
  }
  remove(*victim);
  ++evictions_;
}

}  // namespace sipsieve::policy
