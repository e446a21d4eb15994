#pragma once

#include <cstdint>
#include <list>
#include <string>
#include <vector>

#include "policy/blocking/active_blocks.hpp"
#include "policy/blocking/blame.hpp"
#include "policy/conversations/calls.hpp"
#include "policy/rules/block_suspensions.hpp"
#include "policy/rules/request_facts.hpp"

namespace sipsieve::policy {

// Holds requests to the rules and the tiers. One refusal refuses, and then nothing is charged.
class Rulebook {
 public:
  Rulebook(const config::Snapshot& snapshot, const Ids& ids, ActiveBlocks& blocks,
           OffenceHistory& offences, Sink& sink);

  // Lifts the blocks of rules and tiers that changed.
  void configure(const config::Snapshot& snapshot);
  // A block of this node from before a restart. The next tick lifts it if its cause is gone: by
  // then the kernel, the disk and the other nodes can be told as of any other lift.
  void restored(const Block& block) { restored_.push_back(BlockKey::of(block)); }
  void set_epoch_offset(Duration offset) { budgets_.set_epoch_offset(offset); }
  bool active() const { return active_; }

  // An inbound request that reached the SBC.
  void passed(const ParsedMessage& request, const Attribution& charge, bool newcomer);
  // An inbound delivery that a rule's block dropped.
  void dropped(const ParsedMessage& arrival, const Attribution& charge, const Block& block) {
    openings_.consider(arrival, charge, block);
  }
  // What the SBC sent, or an answer to it, which may start, answer or end a call.
  void follow_call(const ParsedMessage& arrival);
  void tick(Instant now);

  Slot list_tier_buckets(std::vector<TierBucket>& buckets, Slot first, Instant now) const;
  Budgets& budgets() { return budgets_; }
  const Budgets& budgets() const { return budgets_; }
  const Calls& calls() const { return calls_; }

 private:
  // One budget that the request in hand draws on.
  struct Claim {
    const config::Rule* rule = nullptr;  // null for the tier's
    std::uint64_t budget = 0;
    std::int64_t allowed = 0;
    bool judges = true;  // false where it only uses up what strangers share
    limits::Decision decision;

    bool is_for_calls() const {
      return rule != nullptr && rule->algorithm == config::Rule::Algorithm::connections;
    }
    bool only_logs() const {
      return rule != nullptr && rule->error_handling == config::Rule::ErrorHandling::log;
    }
  };
  // An endpoint that is blocked until a call ends.
  struct Waiter {
    Block block;
    std::uint64_t budget = 0;
  };

  void hold_to_budgets(const ParsedMessage& request, const Attribution& charge, bool newcomer);
  void claim_rule(const config::Rule& rule, const RequestFacts& facts, const Attribution& charge);
  void claim_tier(const RequestFacts& facts, const Attribution& charge);
  const Claim* find_refusal(const ParsedMessage& request, const Attribution& charge);
  Block block_for(const Claim& claim, const ParsedMessage& request, const Attribution& charge);
  Calls::Admission refuse(const Claim& claim, const ParsedMessage& request,
                          const Attribution& charge, bool newcomer);
  void block_sender(const Claim& claim, const ParsedMessage& request, const Attribution& charge);
  void block_in_tier_zero(Block block, const ParsedMessage& request, const Attribution& charge);
  void review_restored();
  bool keep_waiting(Waiter& waiter, Instant now);
  void review_waiters(Instant now);
  net::Prefix address_of(const Attribution& charge) const {
    return policy::address_of(charge.endpoint.address, snapshot_->settings().block.ipv6_prefix);
  }

  const config::Snapshot* snapshot_;
  ActiveBlocks& blocks_;
  OffenceHistory& offences_;
  Sink& sink_;
  bool active_ = false;
  Budgets budgets_;
  Calls calls_;
  std::list<Waiter> waiters_;
  BlockSuspensions openings_{blocks_, budgets_, calls_};
  std::vector<BlockKey> restored_;
  NewcomerRation ration_{{.capacity = 100, .lump = 1, .interval = 1s}};

  // Kept from request to request, so that none allocates.
  std::vector<Claim> claims_;
  std::vector<std::uint64_t> places_;
  config::Scratch scratch_;
  std::string name_;
  std::string fact_;
};

}  // namespace sipsieve::policy
