#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "policy/blocking/active_blocks.hpp"
#include "policy/conversations/calls.hpp"

namespace sipsieve::policy {

// The kernel cannot tell a re-INVITE from a new call, and a call whose re-INVITE is lost is torn
// down. So a rule's block opens for the retransmission. New calls can slip through meanwhile, and
// each that does is taken from an allowance, without which the block stays shut.
class BlockSuspensions {
 public:
  BlockSuspensions(ActiveBlocks& blocks, Budgets& budgets, const Calls& calls)
      : blocks_(blocks), budgets_(budgets), calls_(calls) {}

  // Opens the block that dropped this request, if a call in progress may depend on it.
  void consider(const ParsedMessage& request, const Attribution& charge, const Block& block);
  // Shuts the target's block behind the request that it was opened for.
  void passed(const ParsedMessage& request, const Target& target);

  enum class Slip : std::uint8_t { none, borne, one_too_many };
  // Of a request of this target that was refused. Shuts the block when the allowance is spent.
  Slip refused(const Target& target, Drops drops, Instant now);

  bool empty() const { return open_.empty(); }
  void sweep(Instant now);

 private:
  struct Opening {
    Instant until;
    std::uint64_t awaited = 0;  // the attempt
    std::string allowance;      // its budget's name
    RateBudget::Limit limit;
  };

  void shut(const Target& target, Instant now);

  ActiveBlocks& blocks_;
  Budgets& budgets_;
  const Calls& calls_;
  std::map<BlockKey, Opening> open_;
};

}  // namespace sipsieve::policy
