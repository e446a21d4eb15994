#pragma once

#include <array>

#include "policy/blocking/blame.hpp"
#include "policy/failures/failures.hpp"

namespace sipsieve::policy {

// Blocks a stranger whose User-Agent is one of `failures.user_agents`.
class Scanners {
 public:
  // The snapshot must outlive the next configure().
  Scanners(const config::Snapshot& snapshot, ActiveBlocks& blocks, FailureLadder& ladder)
      : snapshot_(&snapshot), blocks_(blocks), ladder_(ladder) {}
  void configure(const config::Snapshot& snapshot) {
    snapshot_ = &snapshot;
    harmless_ = {};
  }

  // Of a stranger's request. True if it is blocked now.
  bool block(const Inbound& request, bool newcomer);

 private:
  bool is_scanner(std::string_view user_agent, const config::FailureLimits& limits);

  const config::Snapshot* snapshot_;
  ActiveBlocks& blocks_;
  FailureLadder& ladder_;
  NewcomerRation ration_;
  // Hashes of the last User-Agents that matched nothing. A scanner that makes a collision gains no
  // more than by any other name, so the hash needs no key.
  std::array<std::size_t, 256> harmless_{};
  std::string lowered_;
};

}  // namespace sipsieve::policy
