#pragma once

#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "sipsieve/cluster/changes/change.hpp"
#include "sipsieve/config/edit/edit.hpp"
#include "sipsieve/policy/engine.hpp"

namespace sipsieve::cluster {

// What the cluster needs of the node it runs in. Its threads call these side by side. Unit
// tests put a fake in its place.
class LocalNode {
 public:
  virtual ~LocalNode() = default;

  virtual config::SnapshotPtr snapshot() const = 0;
  // Calls `edit` while no reload or other edit runs, and puts its result in force. `by` is for the
  // log.
  virtual config::Edited edit(const config::EditFunction& edit, std::string_view by) = 0;

  // Other nodes' blocks, standing, failures and offences. None of it is announced again.
  virtual void adopt(std::span<const Change> changes) = 0;
  virtual void apply(const Lift& lift) = 0;
  // Shows all that other nodes should hold too, except single failures.
  virtual void visit_state(const std::function<void(Change)>& visit) = 0;

  // Runs a short call on the engine's thread.
  virtual void with_engine(const std::function<void(policy::Engine&)>& call) = 0;
  // `crowded`: the nodes together ask for more than the system limits.
  virtual void set_gate_share(double share, bool crowded) = 0;
};

}  // namespace sipsieve::cluster
