#pragma once

#include "sipsieve/runtime/blocks/manual_blocks.hpp"
#include "sipsieve/runtime/blocks/verdict_recorder.hpp"

namespace sipsieve::runtime {

// Starts the firewall on what an earlier run left on disk and in the kernel, so that no block is
// out of the kernel for a moment.
struct Restorer {
  ActiveConfigHolder& config;
  SharedEngine& engine;
  firewall::Firewall& firewall;
  BlockIndex& index;
  store::Store& store;
  VerdictRecorder& recorder;
  ManualBlocks& manual;

  // `local` holds this host's addresses.
  Result<> run(store::State saved, const net::PrefixSet& local);

 private:
  template <typename Record>
  void adopt_saved(const std::vector<Record>& records);
  void adopt_blocks(const std::vector<policy::Block>& blocks, Instant now);
  void adopt_leftovers(const store::State& saved, Instant now);
  bool is_listed(const policy::Block& block) const;
};

// For a daemon that has stopped capturing. Without its passes, a hold would hit calls that are up.
void release_holds(const BlockIndex& index, firewall::Firewall& firewall);

}  // namespace sipsieve::runtime
