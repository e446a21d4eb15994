#include "sipsieve/cluster/gate.hpp"

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <vector>

namespace sipsieve::cluster::test {

TEST_CASE("demand is measured against the tightest limit") {
  using config::Counter;
  using config::Window;
  config::Limits limits;
  const policy::MessageCounts after{.registers = 100, .invites = 10};
  CHECK(gate_demand({}, after, 500ms, limits) == 0);
  limits.allowed[config::limit_index(Window::per_second, Counter::registrations)] = 400;
  CHECK(gate_demand({}, after, 500ms, limits) == doctest::Approx(0.5));
  limits.allowed[config::limit_index(Window::per_minute, Counter::invites)] = 600;
  CHECK(gate_demand({}, after, 500ms, limits) == doctest::Approx(2));
  CHECK(gate_demand({}, after, 0s, limits) == 0);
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
