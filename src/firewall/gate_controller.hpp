#pragma once

#include <atomic>
#include <optional>

#include "firewall/gate_meter.hpp"

namespace sipsieve::firewall {

// Reads the gate's counters, has the balancer set the lanes' paces from them, and tells the capture
// thread what the gate is sure to drop. It belongs to the writer's thread.
class GateController {
 public:
  void configure(const config::Limits& limits, double share) { balancer_.configure(limits, share); }

  // True if the paces changed, so that the rules must be written.
  bool observe(const CounterValues& nftables, const XdpDrops& xdp, Instant now);
  // For while the kernel's gate is not at work.
  void pause() { crowded_ = false; }

  const gate::Paces& paces() const { return balancer_.paces(); }
  gate::Lottery lottery() const { return lottery_of(paces(), seed_); }
  const gate::ByLane<gate::LaneTotals>& lanes() const { return meter_.lanes(); }

  // For any thread; it never waits. See Firewall::gate_lottery().
  std::optional<gate::Lottery> shared_lottery() const;

 private:
  const std::uint32_t seed_ = static_cast<std::uint32_t>(Hasher::random()(0, 0)) | 1;  // 0 is none
  GateMeter meter_;
  gate::Balancer balancer_;
  std::uint64_t dropped_ = 0;
  Instant crowded_until_;
  std::uint64_t xdp_drops_ = 0;
  Instant xdp_until_;

  // Each is safe with older or newer values of the others.
  std::atomic<bool> crowded_ = false;
  std::atomic<std::uint32_t> lots_for_syns_ = gate::kAllLots;
  gate::ByCounter<std::atomic<std::uint32_t>> lots_for_datagrams_{};
};

}  // namespace sipsieve::firewall
