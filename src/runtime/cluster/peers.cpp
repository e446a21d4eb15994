#include "sipsieve/runtime/cluster/peers.hpp"

#include <unistd.h>

#include <array>
#include <climits>
#include <utility>

#include "sipsieve/base/text.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/policy/names.hpp"

namespace sipsieve::runtime {

namespace {

// How long the other nodes are to count it.
Duration life_of(const policy::Failure& failure, const config::Snapshot& snapshot) {
  const std::string_view device = failure.device;
  const auto* limits =
      snapshot.failure_limits(snapshot.find_account(device.substr(device.rfind('@') + 1)));
  return limits != nullptr ? limits->within : config::FailureLimits{}.within;
}

// A shorter hold would be over before it was of use. The shared counts make each node hold anyway.
bool is_brief_hold(const policy::Block& block) {
  return block.held && block.expires - block.since < 1s;
}

}  // namespace

bool is_undated(const policy::Block& block) { return block.reason == firewall::kLeftoverReason; }

std::string node_name(const config::Settings& settings) {
  if (!settings.cluster.node.empty()) return printable(settings.cluster.node);
  std::array<char, HOST_NAME_MAX + 1> name{};
  ::gethostname(name.data(), name.size() - 1);
  return printable(name.data());
}

Peers::Peers(const ActiveConfigHolder& config)
    : config_(config),
      own_name_(config.snapshot()->settings().cluster.redis_url
                    ? node_name(config.snapshot()->settings())
                    : "") {}

void Peers::join(cluster::LocalNode& local, cluster::AllowanceTable& allowances) {
  const config::SnapshotPtr snapshot = config_.snapshot();
  if (!snapshot->settings().cluster.redis_url) return;
  cluster_ = std::make_unique<cluster::Node>(local, allowances, snapshot->settings(), own_name_);
}

std::optional<policy::Block> Peers::as_shared(policy::Block block, config::Mode mode) const {
  // A node that only observes must not have others drop on its word.
  if (mode == config::Mode::observe && block.cause != policy::Cause::manual) return {};
  if (is_undated(block) || is_brief_hold(block)) return {};
  if (block.node.empty()) block.node = own_name_;
  return block;
}

void Peers::announce(const Verdicts& verdicts) {
  if (!cluster_) return;
  const auto active = config_.get();
  const bool enforcing = active->mode == config::Mode::enforce;
  for (const auto& [change, origin] : verdicts.blocks.entries()) {
    if (origin != ChangeOrigin::here) continue;
    const policy::Block& block = change.block;
    if (!change.end) {
      if (auto shared = as_shared(block, active->mode)) cluster_->announce(std::move(*shared));
    } else if (change.end == policy::Sink::End::lifted && block.cause == policy::Cause::rule &&
               enforcing && !is_brief_hold(block) && !active->why_trusted(block.target.address)) {
      // The rule has room again. Each node decides its own trust, and an unblock announces itself.
      cluster_->announce(cluster::Lift::of(block));
    }
  }
  for (const auto& [offences, origin] : verdicts.offences.entries()) {
    if (origin == ChangeOrigin::here && enforcing && !offences.times.empty())
      cluster_->announce(offences);
  }
  for (const auto& [registration, origin] : verdicts.registrations.entries()) {
    if (origin == ChangeOrigin::here) cluster_->announce(registration);
  }
  for (const auto& [record, origin] : verdicts.standing.entries()) {
    if (origin == ChangeOrigin::here) cluster_->announce(record);
  }
  if (!enforcing) return;
  for (const auto& [failure, origin] : verdicts.failures.entries()) {
    if (origin != ChangeOrigin::here) continue;
    cluster_->announce(
        cluster::SharedFailure{failure, failure.at + life_of(failure, *active->snapshot)});
  }
  for (const auto& [offence, origin] : verdicts.failure_offences.entries()) {
    if (origin == ChangeOrigin::here) cluster_->announce(offence);
  }
}

void Peers::announce(std::span<const IndexedBlock> blocks) {
  if (!cluster_) return;
  const auto active = config_.get();
  for (const IndexedBlock& block : blocks) {
    if (auto shared = as_shared(block.block(), active->mode))
      cluster_->announce(std::move(*shared));
  }
}

void Peers::announce_unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port,
                             bool manual_too) {
  if (!cluster_) return;
  const Instant now = Clock::now();
  cluster_->announce_unblock(cluster::Lift::of(addresses, port, manual_too, now));
  // To the engine, an IPv6 address stands for its prefix.
  const net::Prefix whole =
      policy::address_of(addresses.first, config_.snapshot()->settings().block.ipv6_prefix);
  if (!port && whole != addresses && whole.contains(addresses)) {
    cluster_->announce_unblock(cluster::Lift::of(whole, port, false, now));
  }
}

}  // namespace sipsieve::runtime
