#include "sipsieve/runtime/cluster/cluster_host.hpp"

#include <algorithm>
#include <tuple>

#include "runtime/cluster/cluster_news.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::runtime {
namespace {

bool is_ended_by(const cluster::Lift& lift, const IndexedBlock& block) {
  if (!is_undated(*block.shared)) return lift.ends(block.target, *block.shared);
  policy::Block earliest = *block.shared;
  earliest.since = Instant::min();
  return lift.ends(block.target, earliest);
}

// A list of manual blocks comes one block at a time, and is to share its details here too.
void add_to_list(std::vector<IndexedBlock>& blocks, const policy::Block& block) {
  const policy::Block* last = blocks.empty() ? nullptr : blocks.back().shared.get();
  const bool same_list =
      last != nullptr && std::tie(last->since, last->expires, last->reason, last->node) ==
                             std::tie(block.since, block.expires, block.reason, block.node);
  blocks.push_back(same_list ? IndexedBlock{block.target, blocks.back().shared}
                             : IndexedBlock::of(block));
}

}  // namespace

void ClusterHost::with_engine(const std::function<void(policy::Engine&)>& call) {
  core_.mailbox.call([&] { call(core_.engine); });
}

void ClusterHost::on_behalf_of_peer(const std::function<void()>& calls) {
  core_.mailbox.call([&] { core_.relay.attribute(ChangeOrigin::peer, calls); });
  ledger_.settle();
}

// A block that comes back from Redis has times that are off by the error of two conversions.
bool ClusterHost::holds(const policy::Block& block) const {
  const auto close = [](Instant a, Instant b) { return std::chrono::abs(a - b) < 250ms; };
  const auto held = core_.blocks.find(BlockKey::of(block));
  if (!held) return false;
  const policy::Block& own = *held->shared;
  return (own.node.empty() ? core_.node : own.node) == block.node && own.reason == block.reason &&
         close(own.since, block.since) &&
         (own.expires == kNever || block.expires == kNever ? own.expires == block.expires
                                                           : close(own.expires, block.expires));
}

void ClusterHost::adopt(std::span<const cluster::Change> changes) {
  std::vector<IndexedBlock> by_hand;
  std::vector<const cluster::Change*> for_engine;
  for (const cluster::Change& change : changes) {
    const auto* block = std::get_if<policy::Block>(&change);
    if (block != nullptr && holds(*block)) continue;
    if (block != nullptr && block->cause == policy::Cause::manual) {
      add_to_list(by_hand, *block);
    } else {
      for_engine.push_back(&change);
    }
  }

  // In slices that the relay has room for, and that do not hold up capture.
  const std::size_t slice = std::clamp<std::size_t>(snapshot()->settings().caps.queue / 2, 1, 256);
  for (std::size_t from = 0; from < for_engine.size(); from += slice) {
    on_behalf_of_peer([&] {
      for (std::size_t i = from; i < std::min(from + slice, for_engine.size()); ++i) {
        const auto take = [this](const auto& each) {
          if constexpr (requires { core_.engine.adopt(each); }) core_.engine.adopt(each);
        };
        std::visit(take, *for_engine[i]);
      }
    });
  }
  if (const auto done = manual_.adopt(std::move(by_hand), ChangeOrigin::peer, Clock::now());
      !done) {
    log::error("cannot take up another node's manual blocks: {}", done.error());
  }
}

std::vector<IndexedBlock> ClusterHost::automatic_blocks_near(
    const cluster::Lift::Scope& scope) const {
  std::vector<IndexedBlock> blocks;
  if (!scope.drops) {
    blocks = core_.blocks.all({.address = scope.addresses, .port = scope.port}, Clock::now());
    std::erase_if(blocks, [&](const IndexedBlock& block) {
      return block.key().manual || (scope.port && !block.target.is_endpoint());
    });
    return blocks;
  }
  // Rules lift often, so this spares the walk through the whole list.
  const auto look_up = [&](std::optional<net::Transport> transport) {
    const BlockKey key{{scope.addresses, scope.port.value_or(0), transport}, *scope.drops};
    if (auto block = core_.blocks.find(key)) blocks.push_back(std::move(*block));
  };
  if (scope.port) {
    look_up(net::Transport::udp);
    look_up(net::Transport::tcp);
  } else {
    look_up(std::nullopt);
  }
  return blocks;
}

void ClusterHost::apply(const cluster::Lift& lift) {
  const auto is_ended = [&](const IndexedBlock& block) { return is_ended_by(lift, block); };
  ledger_.settle();
  std::vector<IndexedBlock> blocks = automatic_blocks_near(lift.scope);
  const bool some_are_later = std::erase_if(blocks, std::not_fn(is_ended)) > 0;
  on_behalf_of_peer([&] {
    if (lift.scope.drops || some_are_later) {
      for (const IndexedBlock& block : blocks) core_.engine.lift(block.target, block.shared->drops);
    } else {
      core_.engine.unblock(lift.scope.addresses, lift.scope.port);
    }
  });
  if (!lift.scope.manual_too) return;
  if (const auto lifted = manual_.lift_if(is_ended, "another node", Clock::now()); !lifted) {
    log::error("cannot follow another node's unblock: {}", lifted.error());
  }
}

void ClusterHost::visit_state(const std::function<void(cluster::Change)>& visit) {
  ledger_.settle();
  const auto regime = core_.in_force.get();
  for (const IndexedBlock& block : core_.blocks.all({}, Clock::now())) {
    if (auto shared = as_shared(core_, *regime, block.block())) visit(std::move(*shared));
  }
  std::size_t cursor = 0;
  for (bool complete = false; !complete;) {
    std::vector<policy::Registration> slice;
    complete = core_.mailbox.call([&] { return core_.engine.registrations(slice, cursor); });
    for (policy::Registration& registration : slice) visit(std::move(registration));
  }
}

}  // namespace sipsieve::runtime
