#pragma once

#include "sipsieve/runtime/blocks/manual_blocks.hpp"
#include "sipsieve/runtime/blocks/verdict_recorder.hpp"

namespace sipsieve::runtime {

// Takes up what an earlier run left on disk and in the kernel. It comes before Firewall::start(),
// so that no block is out of the kernel for a moment.
void restore(Core& core, VerdictRecorder& ledger, ManualBlocks& manual, store::State saved,
             Instant now);

}  // namespace sipsieve::runtime
