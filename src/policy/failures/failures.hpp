// Counts wrong passwords and probes by address, and blocks for them.
//
// AnswerJudge says which of the SBC's answers are failures. Here each is listed under its address,
// and counts unless it is excused: the address is a customer's and the evidence could be forged, or
// the name worked there before and fails slowly. Enough of them make a block, whose length is
// FailureLadder's to say. A block clears the count, and for `within` after it one wrong password is
// enough for the next.
#pragma once

#include <deque>

#include "policy/blocking/active_blocks.hpp"
#include "policy/failures/attacked_names.hpp"
#include "policy/failures/failure_ladder.hpp"
#include "policy/failures/guessers_accounts.hpp"
#include "policy/failures/last_user_agents.hpp"
#include "policy/failures/outage.hpp"
#include "policy/inbound.hpp"
#include "policy/standing/standings.hpp"

namespace sipsieve::policy {

class Failures {
 public:
  // The snapshot must outlive the next configure().
  Failures(const config::Snapshot& snapshot, const Ids& ids, Standings& standings,
           ActiveBlocks& blocks, Sink& sink);
  void configure(const config::Snapshot& snapshot) { snapshot_ = &snapshot; }

  void add(const Evidence& evidence);
  // The SBC granted a name. Only if it checked the password are wrong ones cleared, beside probes.
  void clear(const net::Endpoint& endpoint, const JudgedName& name, bool checked, Instant now);
  // The SBC granted this user a request.
  void note_grant(const net::Endpoint& endpoint, std::string_view user, Instant now) {
    accounts_.note_grant(endpoint, user, now);
  }
  // It has set up a call, so its address is known from now on.
  void note_call(const net::Endpoint& endpoint, Instant now);
  // Whether a block for failures covers it.
  bool is_blocked(const net::Endpoint& endpoint, Instant now);
  // A request that reached the SBC, and one that a block for failures dropped.
  void note_request(const Inbound& request);
  void note_dropped(const Inbound& request);
  // Whether the request's name is one of those that its address is blocked for.
  bool was_blocked_for(const Inbound& request) const;
  bool was_blocked_for(const Evidence& evidence) const;
  // Whether a blocked stranger's request could show that its address is a customer's.
  bool may_prove_office(const Inbound& request) const;

  void adopt(const Failure& failure, Instant now);
  void adopt(const FailureOffence& offence, Instant now);
  void forget(const net::Prefix& addresses, std::optional<std::uint16_t> port, Instant now);

  const Suspects& suspects() const { return suspects_; }
  FailureLadder& ladder() { return ladder_; }
  const FailureLadder& ladder() const { return ladder_; }
  void sweep(Instant now);
  void report(EngineStats& stats, Instant now) const;

 private:
  // A failure, with what is known of its sender.
  struct Case {
    const Evidence& evidence;
    const config::FailureLimits& limits;
    net::Prefix address;
    std::uint64_t address_id = 0;
    NameDigest name = 0;
    Standing standing = Standing::stranger;
    bool granted = false;  // the name, at this address
    bool balancer = false;
    const FailureOffence* recent_offence = nullptr;  // whose block ended less than `within` ago

    bool is_wrong_password() const { return evidence.kind == Failure::Kind::wrong_password; }
    std::uint32_t threshold() const {
      return is_wrong_password() ? limits.wrong_passwords : limits.probes;
    }
  };

  // For a name that was granted before, which may be the first sign of an outage.
  struct EarlyBlock {
    Target target;
    std::uint64_t address_id = 0;
    NameDigest name = 0;
    Instant since;
  };

  Case case_of(const Evidence& evidence);
  Suspect& suspect_of(const Case& failure);
  bool list(const Case& failure, Suspect& suspect);
  bool is_excused(const Case& failure, const Suspect& suspect, bool is_fast) const;
  bool would_cut_off_others(const Case& failure, const Suspect& suspect, bool is_slow) const;
  void note_under_block(const Case& failure);
  bool count(const Case& failure, Suspect& suspect);
  bool is_under_attack(const Case& failure, bool announce);
  bool repeats_offence(const Case& failure) const;
  Target target_for(const Case& failure, std::span<const CountedFailure> grounds) const;
  bool has_room(const Case& failure, const Target& target, const Suspect& suspect);
  void block(const Case& failure, Suspect& suspect, bool under_attack);
  void lift_blocks_of_outage(Instant now);
  void spare_office(const net::Prefix& address, std::uint64_t address_id, Instant now);
  bool clear_name(std::uint64_t address_id, NameDigest name, bool checked, Instant now);

  const config::Snapshot* snapshot_;
  Ids ids_;
  Standings& standings_;
  ActiveBlocks& blocks_;
  Sink& sink_;
  Suspects suspects_;
  FailureLadder ladder_;
  AttackedNames attacked_;
  GuessersAccounts accounts_;
  OutageWatch outage_;
  std::deque<EarlyBlock> early_blocks_;
  LastUserAgents user_agents_;
  std::uint64_t wrong_passwords_ = 0;
  std::uint64_t probes_ = 0;
};

}  // namespace sipsieve::policy
