#include "policy/failures/answer_judge.hpp"

#include <algorithm>
#include <array>

#include "policy/failures/caller_id.hpp"

namespace sipsieve::policy {
namespace {

// RFC 3261's T2: by then a phone has answered a challenge, even if a copy or two were lost.
constexpr Duration kTimeToFollow = 4s;
// Phones send keep-alives every few seconds to every two minutes.
constexpr Duration kTimeToRepeatKeepAlive = 5min;
// No phone has this many requests refused for old nonces and takes up none of the challenges.
constexpr std::uint32_t kMostDoubts = 10;
// No office has this many phones that send keep-alives before one of them registers.
constexpr std::uint32_t kMostKeepAliveNames = 1000;

Evidence evidence_of(Failure::Kind kind, const ParsedMessage& answer, const Transaction& request,
                     const JudgedName& name, Instant now) {
  return {kind,
          request.endpoint,
          {name.user, name.realm},
          static_cast<std::uint16_t>(answer.message.status),
          proves_address(request),
          now,
          answer.verb == sip::Verb::options};
}

constexpr bool is_unknown_number(int status) {
  return status == 404 || status == 484 || status == 604;
}

// Credentials that nobody asked for do not make a stranger's search for numbers anything else.
bool is_probe_in_disguise(const ParsedMessage& answer, const Transaction& request) {
  return request.stranger && !request.challenged && is_unknown_number(answer.message.status) &&
         (answer.verb == sip::Verb::options ||
          (answer.verb == sip::Verb::invite && request.nonce == NonceUse::unseen));
}

// The request took up a challenge, and got past it: the SBC has gone on to route it, or has a fault
// of its own. What a sender can provoke before any password is checked, such as 400, is not here.
bool fails_for_another_reason(int status, const Transaction& request) {
  if (!request.challenged || request.ambiguous || request.in_dialog) return false;
  constexpr std::array kAfterChallenge{402, 404, 408, 410, 484, 488, 500, 502, 503, 504};
  return status / 100 == 3 || status / 100 == 6 || std::ranges::count(kAfterChallenge, status) > 0;
}

}  // namespace

AnswerJudge::AnswerJudge(const config::Settings& settings, const Ids& ids,
                         const Standings& standings, const Conversations& conversations,
                         Failures& failures)
    : ids_(ids),
      standings_(standings),
      conversations_(conversations),
      failures_(failures),
      most_waiting_(settings.caps.transactions),
      doubts_(settings.caps.transactions),
      keep_alives_(settings.caps.transactions) {}

void AnswerJudge::judge(const ParsedMessage& answer, const Outcome& outcome, Instant now) {
  if (outcome.proves_call) failures_.note_call(outcome.endpoint, now);
  // The answer to a request that a block dropped comes without its request, and is no failure.
  if (!outcome.request || !answer.is_from_sbc()) return;
  const Transaction& request = *outcome.request;
  if (is_grant(answer.message.status)) {
    const JudgedName name = JudgedName::of(answer, request);
    const bool checked = accepts_credentials(answer, request);
    if (checked) end_doubts(request.endpoint, name, now);
    const bool registers = answer.verb == sip::Verb::register_ && answer.named;
    if (checked || registers) {
      failures_.note_grant(request.endpoint, registers ? answer.identity.user() : name.user, now);
    }
    failures_.clear(request.endpoint, name, checked, now);
  } else if (request.cut) {
    // Its credentials may be what the capture lost.
  } else if (request.nonce != NonceUse::no_credentials && !is_probe_in_disguise(answer, request)) {
    judge_credentials(answer, outcome, now);
  } else if (request.stranger) {
    judge_stranger(answer, request, now);
  }
}

void AnswerJudge::judge_credentials(const ParsedMessage& answer, const Outcome& outcome,
                                    Instant now) {
  const Transaction& request = *outcome.request;
  const int status = answer.message.status;
  const bool registers = answer.verb == sip::Verb::register_;
  if (!is_challenge(status) && status != 403 && (status != 404 || !registers)) {
    if (fails_for_another_reason(status, request)) {
      end_doubts(request.endpoint, JudgedName::of(answer, request), now);
    }
    return;
  }

  const JudgedName as_sent = JudgedName::of(answer, request);
  sip::Identity to;
  const JudgedName name = account_of(answer, request, to, now);
  const bool is_new_name = !was(StandingRecord::Kind::granted, request, name, now);
  const auto wrong_password = [&] {
    Evidence evidence = evidence_of(Failure::Kind::wrong_password, answer, request, name, now);
    evidence.carries_call = conversations_.has_call(ids_.of(request.endpoint));
    return evidence;
  };
  if (!is_challenge(status)) {
    const bool barred_number =
        !registers && (!is_new_name || was(StandingRecord::Kind::registered, request, name, now));
    if (!barred_number) {
      failures_.add(wrong_password());
    } else if (request.challenged) {
      end_doubts(request.endpoint, as_sent, now);
    }
    return;
  }

  const bool second_challenge = request.challenged && request.repeats <= 1 &&
                                outcome.challenge.kind_and_realm != request.challenge;
  // A request with further credentials may have held a guess for the second challenge already.
  if (outcome.challenge.stale || (second_challenge && request.only_for_challenge)) return;
  // A phone that was granted keeps its nonce, and some servers allow only one use of it.
  if (!second_challenge &&
      (request.nonce == NonceUse::fresh || (request.nonce == NonceUse::reused && is_new_name))) {
    failures_.add(wrong_password());
  } else {
    doubt(wrong_password(), name_id(request.endpoint, as_sent),
          second_challenge ? sip::Verb::other : answer.verb,
          is_new_name && request.nonce == NonceUse::old);
  }
}

bool AnswerJudge::was(StandingRecord::Kind kind, const Transaction& request, const JudgedName& name,
                      Instant now) const {
  return standings_.known().has(kind, address_id(request.endpoint), name.digest(), now);
}

// Whose password the request holds. Where From is only a caller id, that is the user's in the realm
// of To, if the SBC has granted that name here.
JudgedName AnswerJudge::account_of(const ParsedMessage& answer, const Transaction& request,
                                   sip::Identity& to, Instant now) const {
  const JudgedName name = JudgedName::of(answer, request);
  if (was(StandingRecord::Kind::granted, request, name, now)) return name;
  if (!sip::read_identity(answer.message, sip::Party::to, to)) return name;
  const bool was_challenged_for_to =
      request.challenged && is_for_realm(request.challenge, to.realm(), ids_);
  const JudgedName in_to{name.user, to.realm()};
  return (was_challenged_for_to || has_no_realm_in_from(answer)) &&
                 was(StandingRecord::Kind::granted, request, in_to, now)
             ? in_to
             : name;
}

void AnswerJudge::end_doubts(const net::Endpoint& endpoint, const JudgedName& name, Instant now) {
  if (doubts_.empty()) return;
  for (const auto id : {name_id(endpoint, name), address_id(endpoint)}) {
    if (Doubt* doubt = doubts_.find(id, now)) doubts_.remove(*doubt);
  }
}

void AnswerJudge::doubt(Evidence evidence, std::uint64_t name_id, sip::Verb verb,
                        bool of_new_name) {
  const Instant now = evidence.at;
  const auto are_too_many = [now](const Doubt& doubts) {
    return doubts.waiting > kMostDoubts && now - doubts.since > 1s;
  };
  // A phone that was sent its nonce here would have been granted with it.
  bool counts = of_new_name && are_too_many(add_doubt(address_id(evidence.endpoint), now));
  Doubt& doubt = add_doubt(name_id, now);
  counts |= are_too_many(doubt);
  // A phone that is corrected after a block needs the benefit of one doubt, and no more.
  if (verb == sip::Verb::register_ || verb == sip::Verb::invite) {
    counts |= std::exchange(doubt.of_attempt, true) && failures_.was_blocked_for(evidence);
  }
  if (counts) {
    failures_.add(evidence);
  } else {
    wait(old_nonces_, {std::move(evidence), name_id}, kTimeToFollow);
  }
}

AnswerJudge::Doubt& AnswerJudge::add_doubt(std::uint64_t id, Instant now) {
  Doubt& doubt = doubts_.find_or_add(id, now);
  if (doubt.expires <= now) doubt.since = now;
  doubt.expires = now + 2 * kTimeToFollow;
  ++doubt.waiting;
  return doubt;
}

void AnswerJudge::judge_stranger(const ParsedMessage& answer, const Transaction& request,
                                 Instant now) {
  const int status = answer.message.status;
  const bool options = answer.verb == sip::Verb::options;
  if (answer.verb != sip::Verb::register_ && answer.verb != sip::Verb::invite && !options) return;
  const bool refused = status == 403 || is_unknown_number(status);
  if (!refused && (!is_challenge(status) || options)) return;

  JudgedName name = JudgedName::of(answer, request);
  if (request.user && !request.ambiguous && answer.verb != sip::Verb::register_) {
    name.user = request.user.realm();
  }
  Evidence probe = evidence_of(Failure::Kind::probe, answer, request, name, now);
  const auto sender_id = [&] {
    return answer.named ? ids_.device(answer.identity.user(), answer.identity.realm()) : 0;
  };
  if (!refused) {
    wait(challenges_, {std::move(probe), request.series_id}, kTimeToFollow);
  } else if (!options || !may_be_keep_alive(probe, name_id(request.endpoint, name), sender_id())) {
    failures_.add(probe);
  }
}

// A scanner may take a new port for each name. But it asks once, and a keep-alive comes again.
bool AnswerJudge::may_be_keep_alive(Evidence evidence, std::uint64_t name_id,
                                    std::uint64_t sender_id) {
  const Instant now = evidence.at;
  const std::uint64_t address = address_id(evidence.endpoint);
  if (!is_first_name(ids_.of(evidence.endpoint), name_id, now)) return false;
  // Phones that differ in what they ask for differ in who they are, too.
  if (sender_id != 0 && !is_first_name(combine(address, sender_id), name_id, now)) return false;
  if (keep_alives_.find(name_id, now) == nullptr) {
    KeepAlive& all = keep_alives_.find_or_add(ids_.numbers(address, 0), now);
    if (all.expires <= now) all.expires = now + 1h;
    if (++all.names > kMostKeepAliveNames) return false;
  }

  KeepAlive& name = keep_alives_.find_or_add(name_id, now);
  if (name.expires <= now) {
    name.since = now;
    wait(first_options_, {std::move(evidence), name_id}, kTimeToRepeatKeepAlive);
  }
  name.repeated |= now - name.since >= kTimeToFollow;
  name.expires = now + 1h;
  return true;
}

bool AnswerJudge::is_first_name(std::uint64_t id, std::uint64_t name_id, Instant now) {
  KeepAlive& first = keep_alives_.find_or_add(id, now);
  if (first.expires <= now) first.name_id = name_id;
  first.expires = now + 1h;
  return first.name_id == name_id;
}

std::uint64_t AnswerJudge::address_id(const net::Endpoint& endpoint) const {
  return ids_.of(standings_.address_of(endpoint));
}

std::uint64_t AnswerJudge::name_id(const net::Endpoint& endpoint, const JudgedName& name) const {
  return ids_.numbers(address_id(endpoint), ids_.device(name.user, name.realm));
}

// What finds no room is no failure: a wrong block is worse than a late one.
void AnswerJudge::wait(std::deque<Waiting>& queue, Waiting waiting, Duration delay) {
  if (queue.size() >= most_waiting_) return;
  waiting.evidence.at += delay;
  next_due_ = std::min(next_due_, waiting.evidence.at);
  queue.push_back(std::move(waiting));
}

void AnswerJudge::count_due(Instant now) {
  const auto due_at = [](const std::deque<Waiting>* queue) {
    return queue->empty() ? kNever : queue->front().evidence.at;
  };
  while (true) {
    auto* queue = std::ranges::min({&old_nonces_, &challenges_, &first_options_}, {}, due_at);
    next_due_ = due_at(queue);
    if (next_due_ > now) return;
    if (still_counts(*queue, queue->front())) failures_.add(queue->front().evidence);
    queue->pop_front();
  }
}

bool AnswerJudge::still_counts(const std::deque<Waiting>& queue, const Waiting& due) {
  const Instant now = due.evidence.at;
  if (&queue == &challenges_) return conversations_.awaits_credentials(due.id, now);
  if (&queue == &first_options_) {
    const KeepAlive* name = keep_alives_.find(due.id, now);
    return name != nullptr && !name->repeated;
  }
  // A grant ends the doubt, and one that began since is another.
  const Doubt* doubt = doubts_.find(due.id, now);
  return doubt != nullptr && doubt->since <= now - kTimeToFollow;
}

void AnswerJudge::sweep(Instant now) {
  doubts_.sweep(now);
  keep_alives_.sweep(now, 600);
}

}  // namespace sipsieve::policy
