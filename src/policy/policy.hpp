#pragma once

#include "policy/blocking/innocence.hpp"
#include "policy/blocking/list_counts.hpp"
#include "policy/blocking/operator_blocks.hpp"
#include "policy/blocking/passes.hpp"
#include "policy/blocking/rate_limits.hpp"
#include "policy/blocking/widening.hpp"
#include "policy/failures/answer_judge.hpp"
#include "policy/failures/scanners.hpp"
#include "policy/gate/lanes.hpp"
#include "policy/rules/rulebook.hpp"
#include "sipsieve/gate/screen.hpp"

namespace sipsieve::policy {

// The parts of the policy, wired together. Each owns its own tables.
struct Policy {
  // The snapshot must outlive the next configure().
  Policy(const config::Snapshot& first, Sink& sink, const Hasher& hasher);
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;

  // Ends what is over, and counts the failures that are due.
  void advance(Instant to);
  void configure(const config::Snapshot& next);
  void set_local_addresses(net::PrefixSet addresses);
  std::size_t unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port);
  void adopt(const Block& block);
  // An endpoint has just become verified as a device.
  void verified(const Standings::Verification& verification);
  // Call it after whatever may have blocked a sender.
  void widen_blocks() {
    if (!blocks.has_ipv6_offenders()) return;
    for (const Block& block : blocks.take_ipv6_offenders()) widening.strike(block);
  }

  EngineStats stats() const;

  const config::Snapshot* snapshot;
  Ids ids;
  Instant now;
  EngineStats counts;  // of deliveries alone

  Trust trust;
  Standings standings;
  Conversations conversations;
  Bystanders bystanders{standings, conversations};

  FlowTable flows;
  SharedCounts shared_counts{flows};
  Shares shares{flows, shared_counts, ids};

  OperatorBlocks manual;
  OperatorBlocks listed;
  ListCounts list_counts;
  OffenceHistory offences;
  ActiveBlocks blocks;
  Ladder ladder{blocks, offences, shares};
  Holds holds;
  RateLimits rate_limits;
  Rulebook rules;

  Failures failures;
  AnswerJudge answers;
  Scanners scanners;

  InnocenceCheck innocence{standings, flows, rate_limits, rules, failures};
  Passes passes;
  Widening widening;
  LaneMembers lanes;
  gate::Screen screen;
  bool gate_is_dropping = false;

 private:
  void lift_trusted();

  limits::Tick swept_ = 0;
};

}  // namespace sipsieve::policy
