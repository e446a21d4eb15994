#include "sipsieve/runtime/blocks/shedding.hpp"

#include <doctest/doctest.h>

namespace sipsieve::runtime {
namespace {

policy::Target flooder(std::size_t number) {
  return policy::Target::of(
      net::Prefix::of(net::Address::v4(0xc6120000U + static_cast<std::uint32_t>(number))));
}

TEST_CASE("a flood is shed until its slice ends, and the filter changes only then") {
  Shedding shedding;
  shedding.add(flooder(1), policy::Drops::register_, Instant{2s});
  CHECK(shedding.take_change(Instant{1s}).value().size() == 1);
  shedding.add(flooder(1), policy::Drops::register_, Instant{3s});
  CHECK_FALSE(shedding.take_change(Instant{2s}).has_value());
  CHECK(shedding.take_change(Instant{3s}).value().empty());
}

TEST_CASE("past the cap a flood waits for a place") {
  Shedding shedding;
  for (std::size_t i = 0; i <= capture::kMaxShed; ++i) {
    shedding.add(flooder(i), policy::Drops::all, Instant{2s});
  }
  CHECK(shedding.take_change(Instant{1s}).value().size() == capture::kMaxShed);
  shedding.remove(flooder(0), policy::Drops::all);
  CHECK(shedding.take_change(Instant{1s}).value().size() == capture::kMaxShed - 1);
}

TEST_CASE("nothing is shed in observe mode") {
  Shedding shedding;
  shedding.add(flooder(1), policy::Drops::all, Instant{2s});
  shedding.allow(false);
  shedding.add(flooder(2), policy::Drops::all, Instant{2s});
  CHECK(shedding.take_change(Instant{1s}).value().empty());
}

}  // namespace
}  // namespace sipsieve::runtime
