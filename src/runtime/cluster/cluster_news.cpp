#include "runtime/cluster/cluster_news.hpp"

#include <utility>

#include "sipsieve/policy/names.hpp"

namespace sipsieve::runtime {

bool is_undated(const policy::Block& block) { return block.reason == firewall::kLeftoverReason; }

std::optional<policy::Block> as_shared(const Core& core, const ActiveConfig& regime,
                                       policy::Block block) {
  // A node that only observes must not have others drop on its word.
  if (regime.mode == config::Mode::observe && block.cause != policy::Cause::manual) return {};
  if (is_undated(block)) return {};
  if (block.node.empty()) block.node = core.node;
  return block;
}

void announce(Core& core, const Verdicts& verdicts) {
  if (!core.cluster) return;
  const auto regime = core.in_force.get();
  const bool enforcing = regime->mode == config::Mode::enforce;
  for (const auto& [change, origin] : verdicts.blocks.entries()) {
    if (origin != ChangeOrigin::here) continue;
    const policy::Block& block = change.block;
    if (!change.end) {
      if (auto shared = as_shared(core, *regime, block)) core.cluster->announce(std::move(*shared));
    } else if (change.end == policy::Sink::End::lifted && block.cause == policy::Cause::rule &&
               enforcing && !regime->why_trusted(block.target.address)) {
      // The rule has room again. Trust is each node's own affair, and an unblock announces itself.
      core.cluster->announce(cluster::Lift::of(block));
    }
  }
  for (const auto& [offences, origin] : verdicts.offences.entries()) {
    if (origin == ChangeOrigin::here && enforcing && !offences.times.empty())
      core.cluster->announce(offences);
  }
  for (const auto& [registration, origin] : verdicts.registrations.entries()) {
    if (origin == ChangeOrigin::here) core.cluster->announce(registration);
  }
}

void announce(Core& core, std::span<const IndexedBlock> blocks) {
  if (!core.cluster) return;
  const auto regime = core.in_force.get();
  for (const IndexedBlock& block : blocks) {
    if (auto shared = as_shared(core, *regime, block.block()))
      core.cluster->announce(std::move(*shared));
  }
}

void announce_unblock(Core& core, const net::Prefix& addresses, std::optional<std::uint16_t> port,
                      bool manual_too) {
  if (!core.cluster) return;
  const Instant now = Clock::now();
  core.cluster->announce_unblock(cluster::Lift::of(addresses, port, manual_too, now));
  // To the engine, an IPv6 address stands for its prefix.
  const net::Prefix whole =
      policy::address_of(addresses.first, core.in_force.snapshot()->settings().block.ipv6_prefix);
  if (!port && whole != addresses && whole.contains(addresses)) {
    core.cluster->announce_unblock(cluster::Lift::of(whole, port, false, now));
  }
}

}  // namespace sipsieve::runtime
