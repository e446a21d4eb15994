#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "sipsieve/cluster/node.hpp"
#include "sipsieve/runtime/active_config.hpp"
#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/blocks/verdict_fanout.hpp"

namespace sipsieve::runtime {

// The other nodes of the cluster, and what this node tells them. Outside a cluster it tells
// nothing.
class Peers {
 public:
  explicit Peers(const ActiveConfigHolder& config);

  // Call it once, before any other thread uses this. It does nothing without a Redis URL.
  void join(cluster::LocalNode& local, cluster::AllowanceTable& allowances);

  // Null outside a cluster.
  cluster::Node* cluster() const { return cluster_.get(); }
  // Empty outside a cluster.
  const std::string& own_name() const { return own_name_; }

  // The block as other nodes are to hold it, if they are.
  std::optional<policy::Block> as_shared(policy::Block block, config::Mode mode) const;

  void announce(const Verdicts& verdicts);
  void announce(std::span<const IndexedBlock> blocks);
  void announce_unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port,
                        bool manual_too);

 private:
  const ActiveConfigHolder& config_;
  const std::string own_name_;
  std::unique_ptr<cluster::Node> cluster_;
};

// `cluster.node`, or else the host's name.
std::string node_name(const config::Settings& settings);

// Whether it is not known when the block was made.
bool is_undated(const policy::Block& block);

}  // namespace sipsieve::runtime
