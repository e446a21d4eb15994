#include "sipsieve/runtime/health/flood_watch.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::runtime {
namespace {

constexpr double kFloodDropsPerSecond = 100;
// A flood that comes in pulses is one flood.
constexpr Duration kFloodEndsAfter = 10s;

}  // namespace

FloodWatch::FloodTurn FloodWatch::observe(const gate::ByLane<gate::LaneTotals>& lanes,
                                          Instant now) {
  if (read_at_ && now - *read_at_ < 1s) return FloodTurn::none;
  const Instant before = std::exchange(read_at_, now).value_or(now - 1s);
  const auto earlier = std::exchange(lanes_, lanes);
  const auto dropped_in = [&](gate::Lane lane) {
    return lanes[lane].dropped - earlier[lane].dropped;
  };
  std::uint64_t dropped = 0;
  for (const gate::Lane lane : gate::kLanes) dropped += dropped_in(lane);
  const double rate = static_cast<double>(dropped) / to_seconds(now - before);

  const bool heavy = rate >= kFloodDropsPerSecond;
  const bool was_heavy = std::exchange(was_heavy_, heavy);
  if (!under_way_ && !was_heavy)
    flood_ = {before, now, 0, 0, std::ranges::max(gate::kLanes, {}, dropped_in)};
  flood_.dropped += dropped;
  flood_.dropped_per_second = static_cast<std::uint64_t>(rate);
  if (heavy) flood_.last_heavy = now;

  const bool under_way =
      under_way_ ? now - flood_.last_heavy < kFloodEndsAfter : heavy && was_heavy;
  if (std::exchange(under_way_, under_way) == under_way) return FloodTurn::none;
  return under_way ? FloodTurn::started : FloodTurn::ended;
}

}  // namespace sipsieve::runtime
