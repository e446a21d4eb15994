#include <fmt/core.h>

#include <random>

#include "scene.hpp"

namespace sipsieve::policy::test {

TEST_CASE("a full table of senders evicts no verified endpoint and hides no flooder") {
  Scene scene{"device.per_minute.invites = 10\nsource.per_minute.registrations = 20",
              {},
              "caps.senders = 1000"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  Phone flooder = scene.stranger("1@acme.example", "198.51.100.1:5060");
  Phone scanner = scene.stranger("", "198.51.100.2:5060");
  for (int i = 0; i < 12'000; ++i) {
    scene.stranger(fmt::format("{0}@{0}.example", i), far_endpoint(i)).sends(kInvite);
    if (i % 500 != 0) continue;
    flooder.sends(kInvite);
    scanner.sends({.method = "REGISTER", .from = fmt::format("{}@acme.example", i)});
  }
  CHECK(scene.engine().stats().senders.size == 1000);
  CHECK(scene.engine().stats().senders.overflows > 10'000);
  phone.sends(11, kInvite);
  CHECK(scene.blocks() ==
        Lines{"198.51.100.1:5060/udp invite 60s alone device per_minute.invites",
              "198.51.100.2:5060/udp register 60s alone source per_minute.registrations",
              "203.0.113.7:5060/udp invite 60s alone device per_minute.invites"});
  CHECK(scene.offences.size() == 2);
}

TEST_CASE("at their caps a new registration and a new block are refused, and an offender evicted") {
  Scene scene{"device.per_second.invites = 0",
              {},
              "caps = {verified = 100, blocks = 100, offenders = 100}"};
  for (int i = 0; i < 110; ++i) {
    scene.registered(fmt::format("{}@acme.example", i), far_endpoint(i));
    scene.stranger(fmt::format("{}@other.example", i), far_endpoint(1000 + i)).sends(kInvite);
  }
  const EngineStats stats = scene.engine().stats();
  CHECK(stats.verified.overflows == 10);
  CHECK(stats.blocks.overflows == 10);
  CHECK(stats.offenders.size == 100);
  CHECK(scene.made.size() == 100);
  CHECK(scene.is_verified(scene.stranger("", far_endpoint(0))));
}

TEST_CASE("every table empties once its traffic is old, after any mix of it") {
  const std::string system = R"(device.per_second = {registrations = 2, total_packets = 6}
                                account.per_minute.invites = 30
                                source.per_second.total_packets = 12
                                system.per_second.total_packets = 40
                                tiers.default_capacities = [40, 60])";
  const Documents rules{
      {"rules/calls.toml", "algorithm = 'connections'\nconn = 2\nkey = '{{ account }}'"}};
  const std::string settings =
      "block.forget_after = '10m'\ncaps = {senders = 100, rule_keys = 100, calls = 100}";
  Scene scene{system, rules, settings};
  std::mt19937 random{11};
  for (int i = 0; i < 6000; ++i) {
    Phone phone = scene.stranger(fmt::format("{}@{}.example", random() % 5, random() % 3),
                                 fmt::format("198.51.100.{}:{}", random() % 20, random() % 3));
    const std::string call = std::to_string(random() % 300);
    switch (random() % 12) {
      case 0:
        phone.is_granted(random() % 3 * 20s);
        break;
      case 1:
        phone.calls(call);
        break;
      case 2:
        phone.hangs_up(call);
        break;
      case 3:
        if (random() % 20 == 0)
          scene.engine().unblock(net::Prefix::of(phone.endpoint().address), {});
        if (random() % 100 == 0) scene.reload(system, rules, settings);
        break;
      default:
        phone.sends(static_cast<int>(random() % 3), random() % 2 == 0 ? kRegister : kInvite);
    }
    scene.wait(random() % 40 * 1ms);
  }
  CHECK(scene.made.size() > 100);
  scene.wait(5h);
  for (int tick = 0; tick < 200; ++tick) scene.wait(100ms);
  const EngineStats stats = scene.engine().stats();
  for (const TableUse& use : {stats.senders, stats.verified, stats.blocks, stats.offenders,
                              stats.rule_keys, stats.calls}) {
    CHECK(use.size == 0);
  }
}

}  // namespace sipsieve::policy::test
