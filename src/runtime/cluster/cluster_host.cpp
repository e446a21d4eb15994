#include "sipsieve/runtime/cluster/cluster_host.hpp"

#include <algorithm>
#include <tuple>

#include "sipsieve/base/log.hpp"

namespace sipsieve::runtime {
namespace {

bool is_ended_by(const cluster::Lift& lift, const IndexedBlock& block) {
  if (!is_undated(*block.shared)) return lift.ends(block.target, *block.shared);
  policy::Block earliest = *block.shared;
  earliest.since = Instant::min();
  return lift.ends(block.target, earliest);
}

template <typename Record>
void visit_slices(SharedEngine& shared,
                  bool (policy::Engine::*list)(std::vector<Record>&, std::size_t&) const,
                  const std::function<void(cluster::Change)>& visit) {
  std::size_t cursor = 0;
  for (bool complete = false; !complete;) {
    std::vector<Record> slice;
    complete = shared.call([&](policy::Engine& engine) { return (engine.*list)(slice, cursor); });
    for (Record& record : slice) visit(std::move(record));
  }
}

}  // namespace

void ClusterHost::with_engine(const std::function<void(policy::Engine&)>& call) {
  engine_.call(call);
}

// A block that comes back from Redis has times that are off by the error of two conversions.
bool ClusterHost::holds(const policy::Block& block) const {
  const auto close = [](Instant a, Instant b) { return std::chrono::abs(a - b) < 250ms; };
  const auto held = index_.find(BlockKey::of(block));
  if (!held) return false;
  const policy::Block& own = *held->shared;
  return (own.node.empty() ? peers_.own_name() : own.node) == block.node &&
         own.reason == block.reason && close(own.since, block.since) &&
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
      append_sharing_details(by_hand, *block);
    } else {
      for_engine.push_back(&change);
    }
  }

  recorder_.adopt(ChangeOrigin::peer, for_engine.size(),
                  [&](policy::Engine& engine, std::size_t i) {
                    const auto take = [&](const auto& each) {
                      if constexpr (requires { engine.adopt(each); }) engine.adopt(each);
                      if constexpr (requires { each.failure; }) engine.adopt(each.failure);
                    };
                    std::visit(take, *for_engine[i]);
                  });
  if (const auto done = manual_.adopt(std::move(by_hand), ChangeOrigin::peer, Clock::now());
      !done) {
    log::error("cannot take up another node's manual blocks: {}", done.error());
  }
}

std::vector<IndexedBlock> ClusterHost::automatic_blocks_near(
    const cluster::Lift::LiftScope& scope) const {
  std::vector<IndexedBlock> blocks;
  if (!scope.drops) {
    blocks = index_.all({.address = scope.addresses, .port = scope.port}, Clock::now());
    std::erase_if(blocks, [&](const IndexedBlock& block) {
      return block.key().manual || (scope.port && !block.target.is_endpoint());
    });
    return blocks;
  }
  // Rules lift often, so this spares the walk through the whole list.
  const auto look_up = [&](std::optional<net::Transport> transport) {
    const BlockKey key{{scope.addresses, scope.port.value_or(0), transport}, *scope.drops};
    if (auto block = index_.find(key)) blocks.push_back(std::move(*block));
  };
  look_up(net::Transport::udp);
  look_up(net::Transport::tcp);
  if (!scope.port) look_up(std::nullopt);
  return blocks;
}

void ClusterHost::apply(const cluster::Lift& lift) {
  const auto is_ended = [&](const IndexedBlock& block) { return is_ended_by(lift, block); };
  recorder_.settle();
  std::vector<IndexedBlock> blocks = automatic_blocks_near(lift.scope);
  const bool some_are_later = std::erase_if(blocks, std::not_fn(is_ended)) > 0;
  engine_.call_for(ChangeOrigin::peer, [&](policy::Engine& engine) {
    if (lift.scope.drops || some_are_later) {
      for (const IndexedBlock& block : blocks) engine.lift(block.target, block.shared->drops);
    } else {
      engine.unblock(lift.scope.addresses, lift.scope.port);
    }
  });
  recorder_.settle();
  if (!lift.scope.manual_too) return;
  if (const auto lifted = manual_.lift_if(is_ended, "another node", Clock::now()); !lifted) {
    log::error("cannot follow another node's unblock: {}", lifted.error());
  }
}

void ClusterHost::visit_state(const std::function<void(cluster::Change)>& visit) {
  recorder_.settle();
  const auto active = config_.get();
  for (const IndexedBlock& block : index_.all({}, Clock::now())) {
    if (auto shared = peers_.as_shared(block.block(), active->mode)) visit(std::move(*shared));
  }
  visit_slices(engine_, &policy::Engine::registrations, visit);
  visit_slices(engine_, &policy::Engine::standing_records, visit);
  if (active->mode == config::Mode::enforce) {
    visit_slices(engine_, &policy::Engine::failure_offences, visit);
  }
}

}  // namespace sipsieve::runtime
