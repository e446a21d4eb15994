#pragma once

#include "policy/blocking/blame.hpp"
#include "policy/blocking/holds.hpp"
#include "policy/blocking/ladder.hpp"
#include "policy/counting/shared_counts.hpp"

namespace sipsieve::policy {

// Counts messages against the device, account, source and system limits, and acts on a broken one:
// a stranger is blocked, a verified or known sender is held, and a flood is blocked whoever sends
// it.
class RateLimits {
 public:
  struct Parts {
    FlowTable& flows;
    SharedCounts& cluster;
    ActiveBlocks& blocks;
    Holds& holds;
    Ladder& ladder;
    Bystanders bystanders;
  };
  // The snapshot must outlive the next configure().
  RateLimits(const config::Snapshot& snapshot, const Parts& parts)
      : snapshot_(&snapshot), parts_(parts) {}
  void configure(const config::Snapshot& snapshot) { snapshot_ = &snapshot; }

  // `flow` is the sender's.
  Admission count(const Inbound& inbound, Flow& flow);
  // The message fails an access list.
  void deny(const Inbound& inbound, const AccessListLimit& denial);
  // These blocks dropped the message.
  void count_drop(const Inbound& inbound, const MatchingBlocks& blocks);
  // Whether the message would break none of the limits that it answers for. Counts nothing.
  bool has_room_for(const Inbound& inbound);

  std::uint64_t gated() const { return gated_; }

 private:
  Admission enforce(const Inbound& inbound, Flow& flow);
  Admission hold(const Inbound& inbound, Flow& flow, Breach breach);
  Admission block_stranger(const Inbound& inbound, Flow& flow, const Breach& breach);
  bool block_flood(const Inbound& inbound, const Breach& flood);
  bool is_first_login(const Inbound& inbound, const Flow& flow, const Breach& breach) const;

  const config::Snapshot* snapshot_;
  Parts parts_;
  NewcomerRation pauses_{{.burst = 20, .interval = 3s}};
  NewcomerRation denials_;
  std::uint64_t gated_ = 0;
};

}  // namespace sipsieve::policy
