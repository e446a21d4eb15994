#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "sipsieve/cluster/node.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/runtime/active_config.hpp"
#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/blocks/verdict_fanout.hpp"
#include "sipsieve/runtime/event_log.hpp"
#include "sipsieve/runtime/mailbox.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

// What the daemon's parts share.
struct Core {
  Core(const ActiveConfig& regime, firewall::Firewall& kernel, store::Store& disk,
       std::uint64_t last_event_id, std::string node_name)
      : node(std::move(node_name)),
        firewall(kernel),
        store(disk),
        in_force(regime),
        journal(disk, last_event_id, node),
        relay(kernel, regime.snapshot->settings().caps),
        engine(regime.snapshot, relay) {}

  const std::string node;  // this node's name in a cluster, and otherwise empty
  firewall::Firewall& firewall;
  store::Store& store;
  ActiveConfigHolder in_force;
  BlockIndex blocks;
  EventLog journal;
  std::unique_ptr<cluster::Node> cluster;  // null where this node stands alone

  Mailbox mailbox;
  VerdictFanout relay;    // its writing side only inside mailbox.call()
  policy::Engine engine;  // only inside mailbox.call()
};

}  // namespace sipsieve::runtime
