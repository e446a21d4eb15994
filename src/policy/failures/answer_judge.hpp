// Says which of the SBC's answers are wrong passwords or probes: the table in docs/failures.md.
//
// Some answers are failures only if nothing follows: a challenge that is not taken up, a refused
// old nonce with no grant after it, and an endpoint's first OPTIONS if it is not repeated. Those
// wait in queues, each with one delay and so in order of time.
#pragma once

#include <deque>

#include "policy/conversations/conversations.hpp"
#include "policy/failures/failures.hpp"

namespace sipsieve::policy {

class AnswerJudge {
 public:
  AnswerJudge(const config::Settings& settings, const Ids& ids, const Standings& standings,
              const Conversations& conversations, Failures& failures);

  void judge(const ParsedMessage& answer, const Outcome& outcome, Instant now);
  // Counts what has waited long enough.
  void advance(Instant now) {
    if (now >= next_due_) count_due(now);
  }
  void sweep(Instant now);

 private:
  struct Waiting {
    Evidence evidence;     // its time is when it is due
    std::uint64_t id = 0;  // of what would withdraw it
  };
  // The refusals that wait for a grant: of one name at an address, or of all that were never
  // granted there.
  struct Doubt {
    std::uint64_t id = 0;
    Instant expires;
    Instant since;
    std::uint32_t waiting = 0;
    bool of_attempt = false;  // a REGISTER or INVITE is among them
  };
  // By endpoint or sender, the name of its first OPTIONS. By address and name, whether that came
  // again. By address, how many such names there are.
  struct KeepAlive {
    std::uint64_t id = 0;
    Instant expires;
    Instant since;
    std::uint64_t name_id = 0;
    std::uint32_t names = 0;
    bool repeated = false;
  };

  void judge_credentials(const ParsedMessage& answer, const Outcome& outcome, Instant now);
  void end_doubts(const net::Endpoint& endpoint, const JudgedName& name, Instant now);
  bool was(StandingRecord::Kind kind, const Transaction& request, const JudgedName& name,
           Instant now) const;
  JudgedName account_of(const ParsedMessage& answer, const Transaction& request, sip::Identity& to,
                        Instant now) const;
  void judge_stranger(const ParsedMessage& answer, const Transaction& request, Instant now);
  void doubt(Evidence evidence, std::uint64_t name_id, sip::Verb verb, bool of_new_name);
  Doubt& add_doubt(std::uint64_t id, Instant now);
  bool may_be_keep_alive(Evidence evidence, std::uint64_t name_id, std::uint64_t sender_id);
  bool is_first_name(std::uint64_t id, std::uint64_t name_id, Instant now);
  std::uint64_t address_id(const net::Endpoint& endpoint) const;
  std::uint64_t name_id(const net::Endpoint& endpoint, const JudgedName& name) const;
  void wait(std::deque<Waiting>& queue, Waiting waiting, Duration delay);
  void count_due(Instant now);
  bool still_counts(const std::deque<Waiting>& queue, const Waiting& due);

  Ids ids_;
  const Standings& standings_;
  const Conversations& conversations_;
  Failures& failures_;
  std::size_t most_waiting_;
  std::deque<Waiting> old_nonces_;
  std::deque<Waiting> challenges_;
  std::deque<Waiting> first_options_;
  Instant next_due_ = kNever;
  ExpiringTable<Doubt> doubts_;
  ExpiringTable<KeepAlive> keep_alives_;
};

}  // namespace sipsieve::policy
