#include "sipsieve/runtime/health/flood_watch.hpp"

#include <doctest/doctest.h>

#include <string>
#include <string_view>
#include <utility>

namespace sipsieve::runtime {
namespace {

// A character for each second. In: # is heavy, and . is light. Out: < starts a flood, and > ends
// it.
std::string turns_of(FloodWatch& watch, std::string_view seconds) {
  gate::ByLane<gate::LaneTotals> lanes{};
  Instant now{1h};
  watch.observe(lanes, now);
  std::string turns;
  for (const char second : seconds) {
    lanes[gate::Lane::connection].dropped += second == '#' ? 5000 : 20;
    turns += std::string_view{" <>"}.at(std::to_underlying(watch.observe(lanes, now += 1s)));
  }
  return turns;
}

TEST_CASE("a burst is no flood, and a flood in pulses is one") {
  FloodWatch watch;
  CHECK(turns_of(watch, ".#..##.....#..........") == "     <               >");
  CHECK(watch.latest().since == Instant{1h + 4s});
  CHECK(watch.latest().dropped == 3 * 5000 + 15 * 20);
  CHECK(watch.latest().lane == gate::Lane::connection);
  CHECK_FALSE(watch.under_way());
}

}  // namespace
}  // namespace sipsieve::runtime
