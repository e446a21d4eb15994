#include "sipsieve/cluster/gate.hpp"

#include <algorithm>
#include <array>

namespace sipsieve::cluster {

double gate_demand(const policy::MessageCounts& before, const policy::MessageCounts& after,
                   Duration span, const config::Limits& system) {
  const std::uint64_t registers = after.registers - before.registers;
  const std::uint64_t invites = after.invites - before.invites;
  const std::array counts{registers, invites, registers + invites + after.other - before.other};
  double demand = 0;
  for (std::size_t index = 0; index < config::kLimitCount && span > Duration::zero(); ++index) {
    const std::uint32_t allowed = system.allowed[index];
    if (allowed == 0 || allowed == config::kUnlimited) continue;
    const auto count =
        static_cast<double>(counts.at(std::to_underlying(config::counter_of(index))));
    const double windows = to_seconds(span) / to_seconds(length(config::window_of(index)));
    demand = std::max(demand, count / windows / allowed);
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
