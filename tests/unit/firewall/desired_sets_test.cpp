#include "firewall/desired_sets.hpp"

#include <random>

#include "firewall/set_update_queue.hpp"
#include "kernel.hpp"

namespace sipsieve::firewall::testing {
namespace {

constexpr Instant kNoon = Instant{} + 12h;

Element phone(SetRole role, std::uint16_t port) {
  return Element::of(role, net::Endpoint{prefix("198.51.100.7").first, port});
}

std::vector<Write> changes_of(DesiredSets& desired, Instant now = kNoon) {
  std::vector<Write> writes;
  desired.take_changes(writes, 100, now);
  return writes;
}

TEST_CASE("packed elements read back whole, and sort as elements do") {
  std::mt19937_64 random{7};
  // Few values in each field, so that later fields get to decide.
  const auto pick = [&]<typename T>(T low, T high) { return random() % 4 != 0 ? low : high; };
  const auto any_element = [&] {
    using Byte = std::uint8_t;
    return Element{{pick(SetRole::endpoint, SetRole::fragmenting), pick(Family::v4, Family::v6),
                    pick(policy::Drops::all, policy::Drops::subscribe), pick(Byte{0}, Byte{128}),
                    pick(Byte{0}, Byte{255}), pick(Byte{0}, Byte{17})},
                   {pick(std::uint64_t{1}, random()), pick(UINT64_MAX, random())},
                   pick(std::uint16_t{255}, std::uint16_t{65535}),
                   pick(net::Transport::tcp, net::Transport::udp)};
  };
  for (int i = 0; i < 2000; ++i) {
    const Element a = any_element();
    const Element b = any_element();
    REQUIRE(PackedElement{a}.unpack() == a);
    REQUIRE((PackedElement{a} < PackedElement{b}) == (a < b));
  }
}

TEST_CASE("set names and keys read back as they were written") {
  for (const Element& element :
       {phone(SetRole::verified, 5060), Element::lease(net::Transport::tcp),
        Element::of(SetRole::manual, prefix("0.0.0.0/0")),
        Element::of(SetRole::trunk, prefix("::1")),
        Element::of(policy::Target::of(prefix("2001:db8::/64")), policy::Drops::options),
        Element::of(policy::Target::of(endpoint("[2001:db8::1]:1", net::Transport::tcp)),
                    policy::Drops::all)}) {
    CHECK(parse_set_name(name_of(element.set)) == element.set);
    CHECK(parse_key(element.set, ElementKey{element}.bytes()) == element);
  }
  for (const char* name : {"", "manual", "manual_v4_", "manual_v4_33", "manual_v5", "trusted_v4",
                           "verified_v4_24", "endpoint_bye_v4"}) {
    CHECK_FALSE(parse_set_name(name).has_value());
  }
}

TEST_CASE("a sender is tracked for as long as any set has it") {
  DesiredSets desired{{}};
  const Element sender = Element::of(SetRole::tracked, prefix("198.51.100.7"));
  desired.set_and_track({phone(SetRole::verified, 1), kNoon + 1h});
  desired.set_and_track({phone(SetRole::endpoint, 2), kNoon + 10s});
  CHECK(desired.until(sender) == kNoon + 1h);
  desired.set_and_track({phone(SetRole::verified, 1), kAbsent});
  CHECK(desired.until(sender) == kNoon + 10s);
  desired.set_and_track({phone(SetRole::endpoint, 2), kAbsent});
  CHECK(desired.until(sender) == kAbsent);
}

TEST_CASE("a block is written before the verified endpoints that came first") {
  DesiredSets desired{{}};
  desired.set({phone(SetRole::verified, 1), kNoon + 1h});
  desired.set({phone(SetRole::endpoint, 2), kNoon + 1h});
  const auto writes = changes_of(desired);
  REQUIRE(writes.size() == 2);
  CHECK(writes[0].timed.element == phone(SetRole::endpoint, 2));
}

TEST_CASE("changes to one element make one write, of the kind that the kernel needs") {
  DesiredSets desired{{}};
  const Element element = phone(SetRole::endpoint, 1);
  const auto op_after = [&](Instant until, Instant now = kNoon) {
    desired.set({element, until});
    const auto writes = changes_of(desired, now);
    REQUIRE(writes.size() <= 1);
    return writes.empty() ? std::nullopt : std::optional{writes[0].op};
  };
  desired.set({element, kNoon + 1s});
  CHECK(op_after(kNoon + 10s) == Write::WriteOp::add);
  CHECK(op_after(kNoon + 10s + 1ms) == std::nullopt);
  // The kernel's copy may outlive ours by a moment, and adding to it would keep its old timeout.
  desired.prune(100, kNoon + 10100ms);
  CHECK(op_after(kNoon + 20s, kNoon + 10100ms) == Write::WriteOp::replace);
  CHECK(op_after(kAbsent) == Write::WriteOp::erase);
}

TEST_CASE("at its cap DesiredSets refuses new elements of that kind until some have ended") {
  DesiredSets desired{{.verified = 1}};
  CHECK(desired.set({phone(SetRole::verified, 1), kNoon + 1s}));
  CHECK(desired.set({phone(SetRole::verified, 2), kNoon + 1s}));
  CHECK_FALSE(desired.set({phone(SetRole::verified, 3), kNoon + 1h}));
  CHECK(desired.set({phone(SetRole::verified, 2), kNoon + 1h}));
  CHECK(desired.set({phone(SetRole::endpoint, 3), kNoon + 1h}));
  changes_of(desired);
  CHECK(desired.prune(100, kNoon + 1min));
  CHECK(desired.set({phone(SetRole::verified, 3), kNoon + 1h}));
}

TEST_CASE("a refill puts verified endpoints before address blocks, and the gate last") {
  DesiredSets desired{{}};
  const std::vector order{phone(SetRole::verified, 1),
                          Element::of(SetRole::address, prefix("192.0.2.1")),
                          Element::lease(net::Transport::udp)};
  for (const std::size_t i : {2, 1, 0}) desired.adopt({order[i], kNoon + 1h});
  desired.adopt({phone(SetRole::endpoint, 9), kNoon - 1s});
  std::vector<Write> writes;
  for (desired.begin_refill(); desired.refilling();) desired.take_refill(writes, 1, kNoon);
  REQUIRE(writes.size() == order.size());
  for (std::size_t i = 0; i < order.size(); ++i) CHECK(writes[i].timed.element == order[i]);
}

TEST_CASE("a full queue loses verified endpoints before blocks, and counts both") {
  SetUpdateQueue queue{2, 1};
  for (std::uint16_t port = 1; port <= 3; ++port) queue.push({{phone(SetRole::verified, port)}});
  CHECK(queue.overflows() == 1);
  queue.push({{phone(SetRole::endpoint, 4)}});
  queue.push({{phone(SetRole::endpoint, 5)}});
  CHECK(queue.overflows() == 2);
  std::vector<int> ports;
  while (const auto verdict = queue.pop()) ports.push_back(verdict->timed.element.port);
  CHECK(ports == std::vector{1, 2, 4});
}

TEST_CASE("the queue keeps its order into a burst and out of it, and fills to its cap") {
  constexpr std::size_t kCap = 10'000;
  SetUpdateQueue queue{kCap, 0};
  std::uint16_t pushed = 0;
  std::uint16_t popped = 0;
  const auto push_then_pop = [&](std::size_t pushes, std::size_t pops) {
    while (pushes-- > 0) queue.push({{phone(SetRole::verified, ++pushed)}});
    while (pops-- > 0) REQUIRE(queue.pop().value_or(SetUpdate{}).timed.element.port == ++popped);
  };
  push_then_pop(6000, 5000);
  push_then_pop(6000, 7000);
  CHECK(queue.empty());
  push_then_pop(kCap, 0);
  CHECK(queue.overflows() == 0);
  CHECK_FALSE(queue.accepts({{phone(SetRole::verified, 1)}}));
  push_then_pop(0, kCap);
}

}  // namespace
}  // namespace sipsieve::firewall::testing
