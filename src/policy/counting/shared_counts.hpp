#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "policy/counting/flow_table.hpp"
#include "sipsieve/policy/sharing.hpp"

namespace sipsieve::policy {

// The sliding counters' side of a cluster: which flows changed, and their records as SharedKeys.
class SharedCounts {
 public:
  explicit SharedCounts(FlowTable& table) : table_(table) {}

  void share(std::size_t nodes, bool again);
  void counted(Flow& flow) {
    if (nodes_ > 0 && !flow.urgent) enqueue(flow, is_near_limit(flow));
  }
  // Its counts changed other than by a message.
  void changed(Flow& flow) {
    if (nodes_ > 0) enqueue(flow, true);
  }
  // The same, of a flow that is removed right after.
  void leaving(const Flow& flow);

  void take_changes(std::vector<SharedKey>& keys, std::size_t most, bool urgent_only, Instant now);
  void set_remote(const SharedHandle& handle, std::span<const SharedBin> bins, Instant now);

 private:
  class KeyList;

  bool is_near_limit(const Flow& flow) const;
  void enqueue(Flow& flow, bool urgent);
  void drain(std::deque<std::uint64_t>& queue, KeyList& list, std::size_t most);

  FlowTable& table_;
  std::size_t nodes_ = 0;
  std::deque<std::uint64_t> urgent_;  // flow ids; each is capped as the flows are
  std::deque<std::uint64_t> calm_;
  std::vector<SharedKey> left_;
};

}  // namespace sipsieve::policy
