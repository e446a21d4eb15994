#include "cluster/counts/gate.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

namespace sipsieve::cluster {

double DemandMeter::observe(const sip::MessageCounts& unverified, const config::Limits& system,
                            Instant now) {
  readings_.push_back({now, unverified});
  while (readings_.size() > 1 && readings_[1].at <= now - 1min) readings_.pop_front();
  double demand = 0;
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    const std::uint32_t allowed = system.allowed[index];
    if (allowed == 0 || allowed == config::kUnlimited) continue;
    const Duration window = length(config::window_of(index));
    const auto inside = std::ranges::upper_bound(readings_, now - window, {}, &GateReading::at);
    const GateReading& first = inside == readings_.begin() ? *inside : *std::prev(inside);
    const std::uint64_t registers = unverified.registers - first.counts.registers;
    const std::uint64_t invites = unverified.invites - first.counts.invites;
    const std::array counts{registers, invites,
                            registers + invites + unverified.other - first.counts.other};
    const std::uint64_t count = counts.at(std::to_underlying(config::counter_of(index)));
    const double windows = to_seconds(std::max(now - first.at, window)) / to_seconds(window);
    demand = std::max(demand, static_cast<double>(count) / windows / allowed);
  }
  return demand;
}

double gate_share(double own, std::span<const double> all) {
  constexpr double kReserve = 0.15;  // split evenly, for demand that has yet to show
  const auto nodes = static_cast<double>(all.size());
  const double fair = (1 - kReserve) / nodes;
  double left = 1 - kReserve;
  double excess = 0;
  for (const double demand : all) {
    left -= std::min(demand, fair);
    excess += std::max(demand - fair, 0.0);
  }
  const double own_excess = std::max(own - fair, 0.0);
  const double extra = excess > std::max(left, 0.0) ? left * own_excess / excess
                                                    : own_excess + (left - excess) / nodes;
  return std::min(kReserve / nodes + std::min(own, fair) + extra, 1.0);
}

}  // namespace sipsieve::cluster
