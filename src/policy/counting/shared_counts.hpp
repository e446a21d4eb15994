#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "policy/counting/counters.hpp"
#include "sipsieve/policy/sharing.hpp"

namespace sipsieve::policy {

// The sliding counters' side of a cluster: which flows changed, and their records as SharedKeys.
class SharedCounts final : public Counters::Watcher {
 public:
  explicit SharedCounts(Counters& counters) : counters_(counters) {}

  void share(std::size_t nodes, bool again);
  void counted(Flow& flow) {
    if (nodes_ > 0 && !flow.urgent) enqueue(flow, is_near_limit(flow));
  }
  void changed(Flow& flow) override { enqueue(flow, true); }
  void leaving(const Flow& flow) override;

  void take_changes(std::vector<SharedKey>& keys, std::size_t most, bool urgent_only, Instant now);
  void set_remote(const SharedHandle& handle, std::span<const SharedBin> bins, Instant now);

 private:
  class KeyList;

  bool is_near_limit(const Flow& flow) const;
  void enqueue(Flow& flow, bool urgent);
  void drain(std::deque<std::uint64_t>& queue, KeyList& list, std::size_t most);
  Meter* find_meter(const SharedHandle& handle, bool needed);

  Counters& counters_;
  std::size_t nodes_ = 0;
  std::deque<std::uint64_t> urgent_;  // flow ids; each is capped as the flows are
  std::deque<std::uint64_t> calm_;
  std::vector<SharedKey> left_;
};

}  // namespace sipsieve::policy
