#include "policy/conversations/conversations.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "sipsieve/sip/fields.hpp"

namespace sipsieve::policy {
namespace {

constexpr std::size_t kKeptUserBytes = 64;

// What the answer's From or To will not show.
Name user_to_keep(const ParsedMessage& request, const Credentials& credentials, bool stranger) {
  const bool dials = request.verb == sip::Verb::invite || request.verb == sip::Verb::options;
  if (!(stranger && dials) && credentials.user.empty() && credentials.mixed == 0) return {};
  const std::string dialled =
      stranger && dials ? abridged(sip::parse_uri(request.message.request_uri).user, kKeptUserBytes)
                        : std::string{};
  if (!credentials) return {dialled, dialled};
  if (credentials.mixed != 0) {
    return {fmt::format("{}~{:016x}", credentials.user.substr(0, 32), credentials.mixed), dialled};
  }
  if (!credentials.user.empty()) return {abridged(credentials.user, kKeptUserBytes), dialled};
  return {request.named ? request.identity.user() : "", dialled};
}

std::string_view text_of(const Name& user) { return user ? user.user() : ""; }

void note_lifetime(Transaction& record, const ParsedMessage& request) {
  if (request.verb != sip::Verb::register_) return;
  const auto& asked = request.lifetime;
  record.lifetime = asked ? static_cast<std::uint32_t>(std::min<std::int64_t>(
                                asked->count(), Transaction::kNoLifetime - 1))
                          : Transaction::kNoLifetime;
}

}  // namespace

Conversations::Conversations(const config::Caps& caps, const Ids& ids)
    : ids_(ids),
      transactions_(caps.transactions),
      challenges_(caps.transactions, ids),
      calls_(caps.calls, ids) {}

Attempt Conversations::classify(const ParsedMessage& inbound, Instant now) const {
  Attempt attempt{.expected = is_expected(inbound, now)};
  if (!inbound.is_request()) return attempt;
  attempt.kind = Attempt::Kind::fresh;
  if (inbound.verb == sip::Verb::ack) return attempt;
  attempt.credentials = challenges_.read_credentials(inbound, now);

  const Transaction* earlier = transactions_.find(inbound.transaction_id(), inbound, now);
  if (earlier != nullptr && Transactions::is_retransmitted(*earlier, inbound, now)) {
    attempt.follows_dropped = earlier->admission == Admission::dropped;
    attempt.follows_admitted = earlier->admission == Admission::within_limits;
    if (earlier->admission <= Admission::over_limit) {
      attempt.kind = Attempt::Kind::retransmission;
      return attempt;
    }
  }
  if (attempt.expected && sip::keeps_up_call(inbound.verb)) {
    attempt.kind = Attempt::Kind::in_call;
    return attempt;
  }
  const Challenge* challenge =
      attempt.credentials ? challenges_.find(inbound.series_id, now) : nullptr;
  if (challenge != nullptr && challenge->repeat_is_free) {
    attempt.kind = Attempt::Kind::repeat;
    attempt.follows_admitted = challenge->admission == Admission::within_limits;
    return attempt;
  }
  attempt.counter = inbound.counter();
  return attempt;
}

bool Conversations::is_expected(const ParsedMessage& inbound, Instant now) const {
  const Call* call = calls_.find(inbound, now);
  if (inbound.is_response()) {
    return call != nullptr || transactions_.find(inbound.transaction_id(), inbound, now) != nullptr;
  }
  if (call != nullptr &&
      (call->stage == Call::Stage::up || sip::winds_up_call(inbound.verb) ||
       (call->stage == Call::Stage::ringing && inbound.verb != sip::Verb::invite))) {
    return Calls::has_ration_for(*call, inbound, now);
  }
  if (inbound.verb != sip::Verb::ack && inbound.verb != sip::Verb::cancel) return false;
  const Transaction* invite = transactions_.find(inbound.invite_id(), inbound, now);
  return invite != nullptr && invite->admission != Admission::dropped;
}

Outcome Conversations::follow(const ParsedMessage& inbound, const Attempt& attempt,
                              Standing standing, Admission admission, Instant now) {
  const bool reached = admission != Admission::dropped;
  if (inbound.is_response() && reached) return follow_answer(inbound, now);
  if (!inbound.is_request()) return {};
  if (inbound.verb != sip::Verb::ack) follow_request(inbound, attempt, standing, admission, now);
  if (!reached) return {};

  if (inbound.verb == sip::Verb::ack) {
    if (is_sbc_silent(now)) presume_answers(inbound, nullptr, now);
  } else if (unanswered_++ == 0) {
    first_unanswered_ = now;
  }
  if (inbound.verb == sip::Verb::cancel) {
    const Transaction* invite = transactions_.find(inbound.invite_id(), inbound, now);
    if (invite != nullptr && invite->endpoint == inbound.delivery.peer) {
      calls_.follow_cancel(*invite, now);
    }
  }
  return {.endpoint = inbound.delivery.peer, .proves_call = calls_.follow_request(inbound, now)};
}

void Conversations::follow_request(const ParsedMessage& request, const Attempt& attempt,
                                   Standing standing, Admission admission, Instant now) {
  const bool reached = admission != Admission::dropped;
  Transaction* earlier = transactions_.find(request.transaction_id(), request, now);
  if (attempt.kind == Attempt::Kind::retransmission || (attempt.follows_dropped && !reached)) {
    ++earlier->copies;
    earlier->last_copy = now;
    return;
  }
  if (earlier != nullptr && earlier->admission != Admission::dropped) {
    // The SBC has this transaction already, and what it has is what it will answer.
    const bool same_bytes = !request.is_over_tcp() && earlier->bytes_id == request.bytes_id;
    if (same_bytes) earlier->last_copy = now;
    if (same_bytes && reached) earlier->admission = std::min(earlier->admission, admission);
    if (same_bytes || !reached) return;
  }
  Transaction& record = transactions_.open(request, standing, now);
  if (record.bytes_id != request.bytes_id || (reached && attempt.follows_dropped)) {
    record.first_copy = now;
    record.copies = 0;
  }
  record.bytes_id = request.bytes_id;
  record.admission = admission;
  if (reached) begin(record, request, attempt, now);
}

void Conversations::begin(Transaction& record, const ParsedMessage& request, const Attempt& attempt,
                          Instant now) {
  const Credentials& credentials = attempt.credentials;
  Name user = user_to_keep(request, credentials, record.stranger);
  // Two requests in one transaction: neither may hide behind the other's name or nonce.
  const bool overlaps = record.awaited > 0;
  record.ambiguous = overlaps && (record.ambiguous || record.series_id != request.series_id ||
                                  text_of(record.user) != text_of(user));
  record.user = record.ambiguous ? Name{"(several)", {}} : std::move(user);
  record.nonce = overlaps ? std::max(record.nonce, credentials.nonce) : credentials.nonce;
  record.series_id = request.series_id;
  record.awaited = static_cast<std::uint8_t>(std::min(record.awaited + 1, UINT8_MAX));
  record.granted = record.challenged = false;
  record.repeats = 0;
  record.cut = request.delivery.cut;
  note_lifetime(record, request);

  if (credentials) {
    challenges_.use_nonce(credentials, now);
    transactions_.note_credentials(record, request.address_id);
    if (Challenge* challenge = challenges_.find(request.series_id, now)) {
      record.challenged = challenge->seen;
      record.challenge = challenge->kind_and_realm;
      record.only_for_challenge = !overlaps && challenges_.are_only_for(credentials, *challenge);
      if (attempt.kind == Attempt::Kind::repeat) record.repeats = challenge->repeats + 1;
      challenges_.close(*challenge);
    }
  }
  if (attempt.kind == Attempt::Kind::fresh && is_sbc_silent(now)) {
    presume_answers(request, &record, now);
  }
}

// A counted request may have been challenged. An INVITE that is acknowledged in a transaction of
// its own was answered.
void Conversations::presume_answers(const ParsedMessage& request, const Transaction* record,
                                    Instant now) {
  const auto call_of = [this](const ParsedMessage& parsed) {
    return ids_.text(parsed.headers.call_id, parsed.address_id);
  };
  if (record != nullptr) {
    challenges_.presume(*record, record->series_id, now);
    if (request.verb == sip::Verb::invite && !record->in_dialog) {
      challenges_.presume(*record, call_of(request), now);
    }
  } else if (request.dialog_id != 0 &&
             transactions_.find(request.invite_id(), request, now) == nullptr) {
    // Each presumed call uses up one counted INVITE.
    Challenge* invite = challenges_.find(call_of(request), now);
    if (invite == nullptr) return;
    challenges_.close(*invite);
    calls_.presume(request, now);
  }
}

Outcome Conversations::follow_sbc(const ParsedMessage& outbound, Instant now) {
  if (outbound.message.kind == sip::Kind::not_sip) return {};
  note_sbc_speaks(now);
  if (outbound.is_response()) return follow_answer(outbound, now);
  calls_.follow_request(outbound, now);
  if (outbound.verb != sip::Verb::ack) {
    // The SBC chose to ask, so forged senders do not push the record out.
    Transaction& record = transactions_.open(outbound, Standing::known, now);
    record.awaited = 1;
    note_lifetime(record, outbound);
  }
  return {};
}

Outcome Conversations::follow_answer(const ParsedMessage& answer, Instant now) {
  const int status = answer.message.status;
  const bool from_sbc = answer.is_from_sbc();
  Transaction* request = transactions_.find(answer.transaction_id(), answer, now);
  // The block was not in the kernel yet, or this is observe mode or a replay.
  const bool was_dropped = request != nullptr && request->admission == Admission::dropped;
  if (was_dropped) request = nullptr;
  Outcome outcome{.endpoint = request != nullptr ? request->endpoint : answer.delivery.peer,
                  .unmatched = from_sbc && request == nullptr,
                  .of_dropped = was_dropped,
                  .proves_call = calls_.follow_answer(answer, request, now)};
  const bool challenges = from_sbc && is_challenge(status);
  if (challenges) {
    const bool stranger = request == nullptr || request->stranger;
    outcome.challenge =
        challenges_.note_nonces(answer, stranger ? Standing::stranger : Standing::known, now);
  }
  if (request == nullptr) {
    if (was_dropped) return outcome;
    if (!challenges && (!from_sbc || status != 403)) return outcome;
    if (const Transaction* guess = transactions_.take_last_with_credentials(answer, now)) {
      outcome = {.endpoint = guess->endpoint, .request = *guess, .challenge = outcome.challenge};
    }
    return outcome;
  }
  if (request->awaited == 0 || status < 180) return outcome;
  if (!request->granted) outcome.request = *request;
  request->granted = status < 200;
  if (status < 200) {
    request->expires = now + kLongestRing;
    return outcome;
  }
  if (--request->awaited == 0) request->expires = now + kTransactionLife;
  if (challenges) challenges_.open(*request, outcome.challenge, now);
  if (!from_sbc && answer.verb != sip::Verb::invite) transactions_.close(*request);
  return outcome;
}

void Conversations::note_sbc_speaks(Instant now) {
  sbc_heard_at_ = now;
  unanswered_ = 0;
}

bool Conversations::is_sbc_silent(Instant now) const { return sbc_heard_at_ + 5min < now; }

void Conversations::sweep(Instant now) {
  transactions_.sweep(now);
  challenges_.sweep(now);
  calls_.sweep(now);
}

void Conversations::report(EngineStats& stats, Instant now) const {
  constexpr std::uint64_t kFewestUnanswered = 5;
  stats.answers_missing =
      is_sbc_silent(now) && unanswered_ >= kFewestUnanswered && now - first_unanswered_ >= 2s;
  stats.transactions = transactions_.use();
  stats.challenges = challenges_.open_use();
  stats.nonces = challenges_.nonce_use();
  stats.calls = calls_.use();
}

JudgedName JudgedName::of(const ParsedMessage& request, const Credentials& credentials,
                          std::string& buffer) {
  JudgedName name;
  if (request.named) name = {request.identity.user(), request.identity.realm()};
  if (const Name user = user_to_keep(request, credentials, true)) name.user = buffer = user.user();
  return name;
}

JudgedName JudgedName::of(const ParsedMessage& answer, const Transaction& request) {
  JudgedName name;
  if (answer.named) name = {answer.identity.user(), answer.identity.realm()};
  if (request.user) name.user = request.user.user();
  return name;
}

}  // namespace sipsieve::policy
