#pragma once

#include "policy/blocking/active_blocks.hpp"
#include "policy/counting/shares.hpp"

namespace sipsieve::policy {

// Blocks offenders for the step of `block.durations` that they have earned.
class Ladder {
 public:
  Ladder(ActiveBlocks& blocks, OffenceHistory& offences, Shares& shares)
      : blocks_(blocks), offences_(offences), shares_(shares) {}

  // Lengthens the block to its step and adds it. Once enough ports of one address have offended,
  // the address follows, unless `endpoint_only`.
  void block(Block block, const Attribution& sender, bool endpoint_only);

 private:
  ActiveBlocks& blocks_;
  OffenceHistory& offences_;
  Shares& shares_;
};

}  // namespace sipsieve::policy
