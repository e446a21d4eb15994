#include "sipsieve/runtime/hold_runs.hpp"

#include <doctest/doctest.h>

#include <vector>

namespace sipsieve::runtime {
namespace {

policy::Block hold_at(std::string_view address) {
  return {.target = policy::Target::of(net::parse_prefix(address).value()), .held = true};
}

}  // namespace

TEST_CASE("a run of holds is told at its start, and then once a minute with its count") {
  HoldRuns runs;
  std::vector<std::uint64_t> told;
  for (Instant now; now <= Instant{2min}; now += 200ms) {
    if (const auto count = runs.add(hold_at("203.0.113.7"), now)) told.push_back(*count);
  }
  CHECK(told == std::vector<std::uint64_t>{1, 300, 300});
  CHECK(runs.add(hold_at("203.0.113.8"), Instant{2min}) == 1);
}

TEST_CASE("at the cap, a run that has ended makes room") {
  HoldRuns runs{1};
  CHECK(runs.add(hold_at("203.0.113.7"), Instant{}) == 1);
  CHECK_FALSE(runs.add(hold_at("203.0.113.8"), Instant{1min}));
  CHECK(runs.add(hold_at("203.0.113.8"), Instant{3min}) == 1);
}

}  // namespace sipsieve::runtime
