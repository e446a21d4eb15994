#include <fmt/core.h>

#include "scene.hpp"

namespace sipsieve::policy::test {

TEST_CASE("a narrow drop lets the offender's other methods through") {
  Scene scene{"device.per_second = {registrations = 2, total_packets = 6}"};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  CHECK(phone.sends(50, kRegister) == 3);
  CHECK(phone.sends({.method = "BYE"}));
  CHECK(phone.sends(50, kInvite) == 3);
  CHECK(scene.made.back().drops == Drops::all);
  CHECK_FALSE(phone.sends_text("\r\n\r\n"));
}

TEST_CASE("what would slip past a narrow drop is dropped whole") {
  Scene scene{"device.per_second.registrations = 2"};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  std::string text = phone.text(kRegister);
  SUBCASE("a leading CRLF") { text.insert(0, "\r\n"); }
  SUBCASE("lower case") { text.replace(0, 8, "register"); }
  SUBCASE("TCP") {
    phone = scene.stranger("1001@acme.example", far_endpoint(1), net::Transport::tcp);
  }
  SUBCASE("a change of spelling once blocked") {
    phone.sends(3, kRegister);
    text.replace(0, 8, "rEGISTER");
  }
  for (int i = 0; i < 3; ++i) phone.sends_text(text);
  CHECK(scene.made.back().drops == Drops::all);
  CHECK_FALSE(phone.sends_text(text));
}

TEST_CASE("blocks climb the ladder, a step for each offence that is not forgotten") {
  Scene scene{"device.per_second.invites = 1"};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  std::vector<Duration> lengths;
  for (const Duration pause : {2h, 2h, 2h, 2h, 23h, 24h, 0h}) {
    phone.sends(2, kInvite);
    lengths.push_back(scene.made.back().expires - scene.now());
    scene.wait(pause);
  }
  CHECK(lengths == std::vector<Duration>{10s, 1min, 10min, 1h, 1h, 1min, 10s});
}

TEST_CASE("a block lasts at least one window, and ends on time") {
  Scene scene{"device.per_minute.invites = 1"};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  phone.sends(2, kInvite);
  scene.wait(60s - 1ns);
  CHECK_FALSE(phone.sends(kInvite));
  scene.wait(1ns);
  CHECK(phone.sends(kInvite));
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a flood that goes on climbs with no gap, verified or not") {
  Scene scene{"device.per_second.invites = 2"};
  CHECK(scene.stranger("1@acme.example", "198.51.100.7:5060").sends(2000, kInvite, 20s) == 3);
  CHECK(scene.registered("2@acme.example", "203.0.113.7:5060").sends(500, kInvite, 5s) == 3);
  CHECK(scene.blocks() == Lines{"198.51.100.7:5060/udp invite 10s alone device per_second.invites",
                                "198.51.100.7:5060/udp invite 60s alone device per_second.invites",
                                "203.0.113.7:5060/udp invite 1s alone device per_second.invites",
                                "203.0.113.7:5060/udp invite 10s alone device per_second.invites"});
}

TEST_CASE("ordinary retries never lengthen a block, even under a limit of 0") {
  Scene scene{"device.per_minute.registrations = 0"};
  scene.stranger("1001@acme.example", far_endpoint(1)).sends(22, kRegister, 59s);
  scene.wait(1h);
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a PBX does not climb for what its other devices send") {
  Scene scene{"device.per_second.total_packets = 2"};
  Phone looping = scene.registered("1@acme.example", "203.0.113.7:5060");
  Phone other = scene.registered("2@acme.example", "203.0.113.7:5060");
  looping.sends(3, kOptions);
  other.sends(100, kOptions, 900ms);
  scene.wait(1min);
  CHECK(scene.made.size() == 1);
}

TEST_CASE("short blocks do not clear an offender's own count for the minute") {
  Scene scene{"device = {per_second.invites = 2, per_minute.invites = 7}"};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (int burst = 0; burst < 3; ++burst) {
    phone.sends(3, kInvite);
    scene.wait(2s);
  }
  CHECK(limit_name(scene.made.back().limit) == "per_minute.invites");
}

TEST_CASE("three offending endpoints within a minute get their address blocked") {
  Scene scene{"device.per_second.invites = 1"};
  for (int port = 1; port <= 4; ++port) {
    scene.stranger(fmt::format("{}@acme.example", port), fmt::format("198.51.100.7:{}", port))
        .sends(2, kInvite);
    CHECK(scene.made.size() == (port < 4 ? port : 5));
    scene.wait(port == 1 ? 61s : 1s);
  }
  CHECK(scene.blocks().back() == "198.51.100.7 invite 10s alone device per_second.invites");
}

TEST_CASE("a crowd pauses whoever has sent its share, and spares who has sent less") {
  Scene scene{"account.per_second.invites = 10"};
  Phone first = scene.stranger("1@acme.example", "198.51.100.1:5060");
  Phone second = scene.stranger("2@acme.example", "198.51.100.2:5060");
  first.sends(5, kInvite);
  second.sends(5, kInvite);
  CHECK(scene.stranger("3@acme.example", "198.51.100.3:5060").sends(2, kInvite) == 2);
  CHECK(first.sends(2, kInvite) == 1);
  CHECK(scene.blocks() ==
        Lines{"198.51.100.1:5060/udp invite 1s crowd account per_second.invites"});
  CHECK(scene.engine().find_realm("acme.example").usage.front().counts[1] == 12);
  CHECK(scene.offences.empty());
}

TEST_CASE("unblock lifts an address's blocks and forgets its offences and counts") {
  Scene scene{"device.per_minute.invites = 1", {}, "block.durations = ['2m', '1h']"};
  Phone first = scene.stranger("1@acme.example", "[2001:db8::1]:5060");
  Phone second = scene.stranger("2@acme.example", "[2001:db8::1]:5070");
  first.sends(2, kInvite);
  second.sends(2, kInvite);
  CHECK(scene.engine().unblock(prefix("2001:db8::1"), 5070) == 1);
  CHECK_FALSE(first.sends(kInvite));
  CHECK(scene.engine().unblock(prefix("2001:db8::1"), {}) == 1);
  CHECK(first.sends(3, kInvite) == 2);
  CHECK(scene.made.back().expires - scene.now() == 2min);
}

TEST_CASE("this host and loopback are trusted unless that is turned off") {
  for (const bool trust : {true, false}) {
    Scene scene{"source.per_second.invites = 0", {}, fmt::format("trust_local = {}", trust)};
    scene.engine().set_local_addresses(net::PrefixSet{{prefix("192.0.2.1")}});
    scene.stranger("1@a.example", "127.0.0.5:5060").sends(kInvite);
    scene.stranger("1@a.example", "192.0.2.1:5070").sends(kInvite);
    CHECK(scene.made.size() == (trust ? 0 : 2));
  }
}

TEST_CASE("an address that becomes trusted is let in, and no other node can block it") {
  Scene scene{"source.per_second.invites = 0"};
  scene.stranger("1@a.example", "192.0.2.9:5060").sends(kInvite);
  scene.reload("", {}, "trusted = ['192.0.2.0/24']");
  REQUIRE(scene.lifted.size() == 1);
  scene.engine().adopt(scene.lifted.front());
  CHECK(scene.made.size() == 1);
}

TEST_CASE("adopted state carries on, and a shorter block never replaces a longer one") {
  Scene before{"device.per_second.invites = 1"};
  before.stranger("1@a.example", far_endpoint(1)).sends(2, kInvite);
  Scene after{"device.per_second.invites = 1"};
  Block block = before.made.front();
  after.engine().adopt(block);
  after.engine().adopt(before.offences.back());
  block.expires -= 5s;
  after.engine().adopt(block);
  CHECK(after.stranger("1@a.example", far_endpoint(1)).sends(600, kInvite, 12s) == 0);
  REQUIRE(after.made.size() == 2);
  CHECK(after.made.back().expires - after.made.back().since == 1min);
}

TEST_CASE("what is blocked by hand counts nowhere") {
  Scene scene{"system.per_second.invites = 1"};
  scene.engine().set_manual_blocks(
      std::make_shared<net::PrefixSet>(std::vector{prefix("198.18.0.0/24")}));
  CHECK(scene.registered("1@a.example", far_endpoint(1)).sends(300, kInvite) == 0);
  CHECK(scene.made.empty());
  CHECK(scene.shed_until.size() == 1);
}

TEST_CASE("a flood is shed, but not while its last window has to be watched") {
  Scene scene{"device.per_second.invites = 100"};
  Phone flooder = scene.stranger("1@a.example", far_endpoint(1));
  flooder.sends(400, kInvite);
  const Instant start = scene.now();
  scene.wait(8500ms);
  flooder.sends(400, kInvite);
  scene.wait(600ms);
  flooder.sends(400, kInvite);
  CHECK(scene.shed_until == std::vector{start + 1s, start + 9s});
}

}  // namespace sipsieve::policy::test
