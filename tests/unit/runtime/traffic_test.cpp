#include "sipsieve/runtime/health/traffic.hpp"

#include <doctest/doctest.h>

namespace sipsieve::runtime {
namespace {

TEST_CASE("what was counted over several seconds is spread among them, and none is lost") {
  Traffic traffic;
  traffic.observe({}, Instant{10s});
  traffic.observe({.invites = 10}, Instant{13s});
  REQUIRE(traffic.seconds().size() == 3);
  CHECK(traffic.seconds()[0].invites == 3);
  CHECK(traffic.seconds()[1].invites == 3);
  CHECK(traffic.seconds()[2].invites == 4);
}

TEST_CASE("messages from before the first look count, and an earlier run's drops do not") {
  Traffic traffic;
  traffic.observe({.registers = 1, .dropped = 5000}, Instant{10s});
  traffic.observe({.registers = 1, .dropped = 5000}, Instant{11s});
  CHECK((traffic.seconds().front() == TrafficCounts{.registers = 1}));
}

TEST_CASE("a total that starts anew makes no spike") {
  Traffic traffic;
  traffic.observe({.dropped = 5000}, Instant{10s});
  traffic.observe({.dropped = 2}, Instant{11s});
  traffic.observe({.dropped = 9}, Instant{12s});
  CHECK(traffic.seconds().front().dropped == 0);
  CHECK(traffic.seconds().back().dropped == 7);
}

TEST_CASE("ten minutes of traffic are kept") {
  Traffic traffic;
  traffic.observe({}, Instant{0s});
  traffic.observe({}, Instant{1h});
  CHECK(traffic.seconds().size() == 600);
  CHECK((traffic.until() == Instant{1h}));
}

}  // namespace
}  // namespace sipsieve::runtime
