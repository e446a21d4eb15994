#pragma once

#include "sipsieve/cluster/local_node.hpp"
#include "sipsieve/runtime/blocks/verdict_recorder.hpp"
#include "sipsieve/runtime/reloader.hpp"

namespace sipsieve::runtime {

// What the cluster asks of the daemon.
class ClusterHost final : public cluster::LocalNode {
 public:
  ClusterHost(Core& core, VerdictRecorder& ledger, ManualBlocks& manual, Reloader& reloader)
      : core_(core), ledger_(ledger), manual_(manual), reloader_(reloader) {}

  config::SnapshotPtr snapshot() const override { return core_.in_force.snapshot(); }
  config::Edited edit(const Edit& edit, std::string_view by) override {
    return reloader_.edit(edit, by);
  }

  void adopt(std::span<const cluster::Change> changes) override;
  void apply(const cluster::Lift& lift) override;
  void visit_state(const std::function<void(cluster::Change)>& visit) override;

  void with_engine(const std::function<void(policy::Engine&)>& call) override;
  void set_gate_share(double share, bool crowded) override {
    core_.firewall.set_gate_share({share, crowded});
  }

 private:
  bool holds(const policy::Block& block) const;
  std::vector<IndexedBlock> automatic_blocks_near(const cluster::Lift::Scope& scope) const;
  void on_behalf_of_peer(const std::function<void()>& calls);

  Core& core_;
  VerdictRecorder& ledger_;
  ManualBlocks& manual_;
  Reloader& reloader_;
};

}  // namespace sipsieve::runtime
