#pragma once

#include "sipsieve/cluster/local_node.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/runtime/active_config.hpp"
#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/blocks/verdict_recorder.hpp"
#include "sipsieve/runtime/cluster/peers.hpp"
#include "sipsieve/runtime/reloader.hpp"
#include "sipsieve/runtime/shared_engine.hpp"

namespace sipsieve::runtime {

// What the cluster asks of the daemon.
class ClusterHost final : public cluster::LocalNode {
 public:
  ClusterHost(const ActiveConfigHolder& config, SharedEngine& engine, firewall::Firewall& firewall,
              BlockIndex& index, Peers& peers, VerdictRecorder& recorder, ManualBlocks& manual,
              Reloader& reloader)
      : config_(config),
        engine_(engine),
        firewall_(firewall),
        index_(index),
        peers_(peers),
        recorder_(recorder),
        manual_(manual),
        reloader_(reloader) {}

  config::SnapshotPtr snapshot() const override { return config_.snapshot(); }
  config::Edited edit(const config::EditFunction& edit, std::string_view by) override {
    return reloader_.edit(edit, by);
  }

  void adopt(std::span<const cluster::Change> changes) override;
  void apply(const cluster::Lift& lift) override;
  void visit_state(const std::function<void(cluster::Change)>& visit) override;

  void with_engine(const std::function<void(policy::Engine&)>& call) override;
  void set_gate_share(double share, bool crowded) override {
    firewall_.set_gate_share({share, crowded});
  }

 private:
  bool holds(const policy::Block& block) const;
  std::vector<IndexedBlock> automatic_blocks_near(const cluster::Lift::LiftScope& scope) const;

  const ActiveConfigHolder& config_;
  SharedEngine& engine_;
  firewall::Firewall& firewall_;
  BlockIndex& index_;
  Peers& peers_;
  VerdictRecorder& recorder_;
  ManualBlocks& manual_;
  Reloader& reloader_;
};

}  // namespace sipsieve::runtime
