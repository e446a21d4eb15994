#pragma once

#include "policy/blocking/blame.hpp"
#include "policy/blocking/bystanders.hpp"
#include "policy/rules/call_places.hpp"
#include "policy/rules/claims.hpp"
#include "policy/rules/rule_blocks.hpp"

namespace sipsieve::policy {

// Holds requests to the rules and the tiers. One refusal refuses, and then nothing is charged.
class Rulebook {
 public:
  struct Parts {
    Conversations& conversations;
    ActiveBlocks& blocks;
    OffenceHistory& offences;
    Bystanders bystanders;
    Sink& sink;
  };
  // The snapshot must outlive the next configure().
  Rulebook(const config::Snapshot& snapshot, const Ids& ids, const Parts& parts);
  Rulebook(const Rulebook&) = delete;
  Rulebook& operator=(const Rulebook&) = delete;

  // Lifts the blocks of rules and tiers that changed.
  void configure(const config::Snapshot& snapshot);
  bool active() const { return active_; }

  // Of a request that reached the SBC: charges it, or blocks its sender and returns false.
  bool admit(const Inbound& request, bool newcomer);
  // The same answer, with nothing charged.
  bool would_admit(const Inbound& request);

  void tick(Instant now);
  void restored(const Block& block) { blocks_.restored(block); }
  Slot list_tier_buckets(std::vector<TierBucket>& buckets, Slot first, Instant now) const {
    return claims_.list_tier_buckets(buckets, first, now);
  }
  Budgets& budgets() { return budgets_; }
  const Budgets& budgets() const { return budgets_; }

 private:
  bool objects(const Claim& claim, const Inbound& request) const;
  const Claim* find_refusal(std::span<const Claim> claims, const Inbound& request);
  void refuse(const Claim& refusal, const Inbound& request, bool newcomer);
  void report(const Claim& claim, const Inbound& request);
  Block block_for(const Claim& claim, const Inbound& request);

  const config::Snapshot* snapshot_;
  const Conversations& conversations_;
  Bystanders bystanders_;
  Sink& sink_;
  bool active_ = false;
  Budgets budgets_;
  Claims claims_{budgets_};
  CallPlaces places_;
  RuleBlocks blocks_;
  NewcomerRation ration_;
  std::vector<std::uint64_t> call_budgets_;  // kept, so that no request allocates
};

}  // namespace sipsieve::policy
