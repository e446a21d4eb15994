#include "cluster/counts/gate.hpp"

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <vector>

namespace sipsieve::cluster::test {

TEST_CASE("demand is the use of the tightest limit, each in its own window") {
  using config::Counter;
  using config::Window;
  config::Limits limits;
  limits.allowed[config::limit_index(Window::per_second, Counter::registrations)] = 400;
  limits.allowed[config::limit_index(Window::per_minute, Counter::invites)] = 100;
  const sip::MessageCounts burst{.registers = 200, .invites = 10};
  const Instant start{1h};
  DemandMeter meter;
  CHECK(meter.observe({}, limits, start) == 0);
  CHECK(meter.observe(burst, limits, start + 500ms) == doctest::Approx(0.5));
  CHECK(meter.observe(burst, limits, start + 1500ms) == doctest::Approx(0.1));
  CHECK(meter.observe(burst, {}, start + 2s) == 0);
  CHECK(meter.observe(burst, limits, start + 61s) == 0);
  // After a long silence, what came is spread over all of it.
  CHECK(meter.observe({.registers = 4200, .invites = 10}, limits, start + 71s) ==
        doctest::Approx(1));
}

TEST_CASE("a quiet node keeps what it needs beside a flooded one") {
  const std::array demands{1000.0, 0.2, 0.0};
  CHECK(gate_share(1000, demands) == doctest::Approx(0.7));
  CHECK(gate_share(0.2, demands) == doctest::Approx(0.25));
  CHECK(gate_share(0, demands) == doctest::Approx(0.05));
}

TEST_CASE("whatever the demands, the shares add up to the limit") {
  std::mt19937 random{5};
  for (std::size_t nodes = 1; nodes <= 60; ++nodes) {
    std::vector<double> demands(nodes);
    std::exponential_distribution<double> draw{nodes % 2 == 0 ? 200.0 : 0.5};
    for (double& demand : demands) demand = random() % 3 == 0 ? 0 : draw(random);
    double sum = 0;
    for (const double demand : demands) {
      CHECK(gate_share(demand, demands) > 0);
      sum += gate_share(demand, demands);
    }
    CHECK(sum == doctest::Approx(1));
  }
}

}  // namespace sipsieve::cluster::test
