#include "firewall/gate_controller.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::firewall {
namespace {

// Past a dropped request's next few retransmissions.
constexpr Duration kCrowdedFor = 10s;

}  // namespace

bool GateController::observe(const CounterValues& nftables, const XdpDrops& xdp, Instant now) {
  meter_.read(nftables, xdp);
  const gate::Paces before = paces();
  const gate::Lottery old = lottery();
  const bool changed = balancer_.observe(meter_.counters(), now) != before;

  // XDP fills a lane that the capture thread does not know of, and leaves it little to read.
  const std::uint64_t by_xdp = xdp.by_whole_gate();
  if (std::exchange(xdp_drops_, by_xdp) != by_xdp) xdp_until_ = now + kCrowdedFor;
  const gate::Lottery next = now < xdp_until_ ? gate::Lottery{} : lottery();
  // Capture may still hold packets that met the old lots, and the kernel has yet to get the new.
  lots_for_syns_ = std::max(old.lots_for_syns, next.lots_for_syns);
  for (std::size_t i = 0; i < lots_for_datagrams_.size(); ++i) {
    lots_for_datagrams_[i] = std::max(old.lots_for_datagrams[i], next.lots_for_datagrams[i]);
  }

  const std::uint64_t dropped =
      lanes()[gate::Lane::other].dropped + lanes()[gate::Lane::connection].dropped;
  if (std::exchange(dropped_, dropped) != dropped || changed) crowded_until_ = now + kCrowdedFor;
  crowded_ = now < crowded_until_;
  return changed;
}

std::optional<gate::Lottery> GateController::shared_lottery() const {
  if (!crowded_) return std::nullopt;
  gate::Lottery lottery{seed_, lots_for_syns_};
  std::ranges::copy(lots_for_datagrams_, lottery.lots_for_datagrams.begin());
  return lottery;
}

}  // namespace sipsieve::firewall
