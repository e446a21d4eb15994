#pragma once

#include <list>
#include <vector>

#include "policy/blocking/active_blocks.hpp"
#include "policy/rules/claims.hpp"

namespace sipsieve::policy {

// Makes the blocks of rules and tiers, and ends them when their cause is gone.
class RuleBlocks {
 public:
  RuleBlocks(ActiveBlocks& blocks, OffenceHistory& offences, Budgets& budgets)
      : blocks_(blocks), offences_(offences), budgets_(budgets) {}

  // With `endpoint_only`, the sender's address is left alone.
  void add(Block block, const Claim& refusal, const Inbound& request, bool endpoint_only);
  // Lifts those of rules and tiers that differ between the two.
  void lift_changed(const config::Snapshot& before, const config::Snapshot& after);

  // A block of this node from before a restart. The next review lifts it if its cause is gone: by
  // then the kernel, the disk and the other nodes can be told as of any other lift.
  void restored(const Block& block) { restored_.push_back(BlockKey::of(block)); }
  void review_restored(const config::Snapshot& snapshot);
  // Lifts those that wait for a call to end, where one has.
  void review_waiters(Instant now);

 private:
  // An endpoint that is blocked until a call ends.
  struct Waiter {
    Block block;
    std::uint64_t budget = 0;
  };

  void add_in_tier_zero(Block block, const Inbound& request);
  bool keep_waiting(Waiter& waiter, Instant now);

  ActiveBlocks& blocks_;
  OffenceHistory& offences_;
  Budgets& budgets_;
  std::list<Waiter> waiters_;
  std::vector<BlockKey> restored_;
};

// A wait for room is renewed as it lasts, so that a daemon that dies leaves no long block behind.
inline constexpr Duration kWaitLease = 1min;

}  // namespace sipsieve::policy
