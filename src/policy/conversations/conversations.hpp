// Follows what each sender and the SBC say to each other.
//
// An inbound delivery is first classified, which changes nothing, and once its fate is known it is
// followed. Each request gets a Transaction. A 401 or 407 to it opens a Challenge, which the same
// request with credentials takes up, and an answer to an INVITE opens a Call. Every answer is
// matched to its request, so that what it grants or refuses goes to the endpoint that asked.
//
// Whatever is free here is bounded by something that counted: ten retransmissions and two repeats
// for a request, and a ration for a call.
#pragma once

#include <optional>
#include <string_view>

#include "policy/conversations/attempt.hpp"
#include "policy/conversations/calls.hpp"
#include "policy/conversations/challenges.hpp"
#include "policy/conversations/transactions.hpp"
#include "sipsieve/config/settings.hpp"

namespace sipsieve::policy {

// What a message shows of a peer.
struct Outcome {
  // Who it is about: for an answer, the endpoint that sent the request or that the SBC asked.
  net::Endpoint endpoint;
  // Of an answer that decides it: the first that grants or refuses. Of either side.
  std::optional<Transaction> request;
  // It is an answer of the SBC's whose request is not known.
  bool unmatched = false;
  // It is, because a block had dropped the request.
  bool of_dropped = false;
  // The peer has a call with the SBC, and receives at its address.
  bool proves_call = false;
  ChallengeText challenge;

  bool is_empty() const { return !request && !unmatched && !proves_call; }
};

class Conversations {
 public:
  Conversations(const config::Caps& caps, const Ids& ids);

  void configure(const config::Settings& settings) { calls_.set_timeout(settings.call_timeout); }

  Attempt classify(const ParsedMessage& inbound, Instant now) const;
  Outcome follow(const ParsedMessage& inbound, const Attempt& attempt, Standing standing,
                 Admission admission, Instant now);
  Outcome follow_sbc(const ParsedMessage& outbound, Instant now);
  // Of a message to a trusted peer, which is not followed.
  void note_sbc_speaks(Instant now);

  // The series was challenged, and has brought no credentials.
  bool awaits_credentials(std::uint64_t series_id, Instant now) const {
    const Challenge* challenge = challenges_.find(series_id, now);
    return challenge != nullptr && !challenge->refuses_credentials;
  }
  // The id by which a CallEvent will name this request.
  std::uint64_t transaction_id_for(const ParsedMessage& request, Instant now) const {
    return transactions_.id_for(request, now);
  }
  bool has_call(std::uint64_t endpoint_id) const { return calls_.has_party(endpoint_id); }
  Calls& calls() { return calls_; }

  // The two steps of an early lookup.
  void prefetch_index(const ParsedMessage& parsed) const {
    transactions_.prefetch_index(parsed);
    challenges_.prefetch_index(parsed);
    if (parsed.dialog_id != 0) calls_.prefetch_index(parsed);
  }
  void prefetch_records(const ParsedMessage& parsed) const {
    transactions_.prefetch_record(parsed);
    if (parsed.nonce_id != 0) challenges_.prefetch_record(parsed);
    if (parsed.dialog_id != 0) calls_.prefetch_record(parsed);
  }
  void sweep(Instant now);
  void report(EngineStats& stats, Instant now) const;

 private:
  bool is_sbc_silent(Instant now) const;
  bool is_expected(const ParsedMessage& inbound, Instant now) const;
  void follow_request(const ParsedMessage& request, const Attempt& attempt, Standing standing,
                      Admission admission, Instant now);
  void begin(Transaction& record, const ParsedMessage& request, const Attempt& attempt,
             Instant now);
  Outcome follow_answer(const ParsedMessage& answer, Instant now);
  void presume_answers(const ParsedMessage& request, const Transaction* record, Instant now);

  Ids ids_;
  Transactions transactions_;
  Challenges challenges_;
  Calls calls_;
  Instant sbc_heard_at_ = Instant::min();
  Instant first_unanswered_;
  std::uint64_t unanswered_ = 0;  // requests since the SBC was last heard
};

// 18x, 2xx, 480, 486 and 487: the SBC let the request in, whatever became of it then.
constexpr bool is_grant(int status) {
  return (status >= 180 && status < 300) || status == 480 || status == 486 || status == 487;
}

constexpr bool is_challenge(int status) { return status == 401 || status == 407; }

// The name that a request is judged by: the user of its credentials, or else of its identity or,
// for a probe, the number that it dialled.
struct JudgedName {
  std::string_view user;
  std::string_view realm;

  static JudgedName of(const ParsedMessage& answer, const Transaction& request);
  // The same from the request itself. A user that is not its identity's is written to `buffer`.
  static JudgedName of(const ParsedMessage& request, const Credentials& credentials,
                       std::string& buffer);
  NameDigest digest() const { return digest_of(user, realm); }
};

}  // namespace sipsieve::policy
