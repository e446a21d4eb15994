#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "scene.hpp"

namespace sipsieve::policy::test {

TEST_CASE("no scope ever accuses a sender within its limit, or misses one over it") {
  for (unsigned seed = 0; seed < 160; ++seed) {
    std::mt19937 random{seed};
    const auto scope = config::kScopeNames[seed % 4];
    const std::size_t index = random() % config::kLimitCount;
    const Duration window = config::length(config::window_of(index));
    const int allowed = static_cast<int>(random() % (seed % 8 == 7 ? 200 : 12));
    Scene scene{fmt::format("{}.{} = {}", scope, config::kLimitNames[index], allowed)};
    Phone phone = scene.stranger("1001@acme.example", "198.51.100.7:5060");

    std::vector<Instant> counted;
    bool accused = false;
    bool missed = false;
    for (int i = 0; i < 60 + 3 * allowed && scene.made.empty(); ++i) {
      // Hovers about the limit, slower at first.
      const int pace = static_cast<int>(random() % (i < 30 + allowed ? 300 : 80));
      scene.wait(window * pace / 100 / (allowed + 1));
      const std::size_t kind = random() % 4 == 0 ? random() % 3 : index % 3;
      phone.sends(std::array{kRegister, kInvite, kOptions}[kind]);
      const bool counts = kind == index % 3 || index % 3 == 2;
      if (counts) counted.push_back(scene.now());
      const auto in_window =
          counted.end() - std::ranges::upper_bound(counted, scene.now() - window);
      const auto in_nine_tenths =
          counted.end() - std::ranges::lower_bound(counted, scene.now() - window * 9 / 10);
      accused |= !scene.made.empty() && (!counts || in_window <= allowed);
      missed |= scene.made.empty() && in_nine_tenths > allowed;
    }
    CAPTURE(seed);
    CHECK_FALSE(accused);
    CHECK_FALSE(missed);
  }
}

TEST_CASE("a block says who, what and why") {
  Scene scene{"device.per_second.registrations = 2",
              {{"accounts/acme.toml", "realms = ['acme.example']"}}};
  Phone flooder = scene.stranger("1001@ACME.example.:5070", "198.51.100.7:5070");
  CHECK(flooder.sends(10, {.method = "REGISTER", .headers = "User-Agent: a\x1b[2Jb\r\n"}) == 3);
  REQUIRE(scene.blocks() ==
          Lines{"198.51.100.7:5070/udp register 10s alone device per_second.registrations"});
  const Block& block = scene.made.front();
  CHECK(block.key == "1001@acme.example");
  CHECK(block.account == "acme");
  CHECK(block.allowed == 2);
  CHECK(block.user_agent == R"(a\x1b[2Jb)");
  CHECK(scene.engine().dropped(block.target, block.drops) == 7);
}

TEST_CASE("limits resolve key by key, and the realms of an account share its counters") {
  Scene scene{"device.per_second = {registrations = 1, invites = 1}",
              {{"accounts/acme.toml", R"(realms = ["acme.example", "acme.test"]
                                         account.per_minute.invites = 12
                                         device.per_second.invites = 3
                                         devices.desk = {username = "1001", per_second.invites = -1})"}}};
  CHECK(scene.stranger("1@other.example", far_endpoint(1)).sends(9, kInvite) == 2);
  CHECK(scene.stranger("1002@acme.example", far_endpoint(2)).sends(9, kInvite) == 4);
  CHECK(scene.stranger("1001@acme.example", far_endpoint(3)).sends(9, kRegister) == 2);
  Phone desk = scene.stranger("1001@acme.example", far_endpoint(4));
  CHECK(desk.sends(8, kInvite) == 8);
  CHECK(desk.sends(8, {.method = "INVITE", .from = "1001@acme.test"}) == 5);
  CHECK(scene.made.back().key == "acme");
}

TEST_CASE("a From that names an address takes the realm of a To that is known") {
  Scene scene{"",
              {{"accounts/acme.toml", "realms = ['acme.example']\ndevice.per_second.invites = 1"}}};
  Phone phone = scene.stranger("1001@192.168.1.20", far_endpoint(1));
  CHECK(phone.sends(5, {.method = "INVITE", .to = "7@other.example"}) == 5);
  CHECK(phone.sends(5, kInvite) == 2);
  CHECK(scene.made.back().key == "1001@acme.example");
}

TEST_CASE("what is not a request counts for source alone, and what the SBC sends nowhere") {
  Scene scene{"system.per_second.total_packets = 0\nsource.per_second.total_packets = 3"};
  Phone phone = scene.stranger("1001@acme.example", "198.51.100.7:5060");
  for (int i = 0; i < 9; ++i) phone.is_sent(kOptions);
  phone.sends_text("\r\n\r\n");
  phone.sends_text(phone.response_text(200, kOptions, {}));
  scene.deliver({.peer = phone.endpoint(), .kind = net::Delivery::Kind::opaque});
  CHECK(scene.blocks().empty());
  phone.sends_text("junk");
  CHECK(scene.blocks() ==
        Lines{"198.51.100.7:5060/udp all 10s alone source per_second.total_packets"});
}

TEST_CASE("a request with no readable identity counts for source and system") {
  for (const char* scope : {"source", "system"}) {
    Scene scene{fmt::format("device.per_second.invites = 0\n{}.per_second.invites = 1", scope)};
    Phone phone = scene.stranger("", far_endpoint(1));
    for (int i = 0; i < 2; ++i) phone.sends_text("INVITE sip:a@b SIP/2.0\r\nFrom: <\r\n\r\n");
    REQUIRE(scene.made.size() == 1);
    CHECK(scope_name(scene.made.front().limit) == scope);
  }
}

TEST_CASE("a reload keeps counts and blocks, and a realm takes its counts to a new account") {
  Scene scene{"device.per_minute.registrations = 1"};
  Phone blocked = scene.stranger("1@acme.example", far_endpoint(1));
  Phone caller = scene.stranger("2@acme.example", far_endpoint(2));
  blocked.sends(2, kRegister);
  caller.sends(4, kInvite);
  scene.reload(
      "", {{"accounts/acme.toml", "realms = ['acme.example']\naccount.per_minute.invites = 5"}});
  CHECK_FALSE(blocked.sends(kRegister));
  CHECK(caller.sends(4, kInvite) == 2);
}

TEST_CASE("deliveries that are held back are judged in order, at their own times") {
  Scene scene{"device.per_second.invites = 30"};
  const Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  for (int i = 0; i < 40; ++i) {
    const std::string padding = "Subject: " + std::string(i % 13 == 12 ? 3000 : 1, 'x') + "\r\n";
    scene.engine().receive({.at = scene.now() + i * 1ms,
                            .peer = phone.endpoint(),
                            .payload = phone.text({.method = "INVITE", .headers = padding})});
  }
  CHECK(scene.engine().stats().dropped == 9);
  REQUIRE(scene.made.size() == 1);
  CHECK(scene.made.front().since == scene.now() + 30ms);
}

TEST_CASE("the survey and the findings show counts beside their limits") {
  Scene scene{"device.per_minute.invites = 10\nsource.per_minute.invites = 100",
              {{"accounts/acme.toml", "realms = ['acme.example']"}}};
  scene.registered("1001@acme.example", "203.0.113.7:5060").sends(8, kInvite);
  for (int i = 0; i < 1500; ++i) {
    scene.stranger(fmt::format("{}@other.example", i), far_endpoint(i))
        .sends(i == 1400 ? 9 : 1, kInvite);
  }
  const auto busiest = [&](const char* account) {
    Survey survey{.keep = 2, .account = account};
    while (!scene.engine().survey(survey)) continue;
    Lines keys;
    for (const Usage& usage : survey.devices) keys.push_back(usage.key);
    return keys;
  };
  CHECK(busiest("") == Lines{"1400@other.example", "1001@acme.example"});
  CHECK(busiest("acme") == Lines{"1001@acme.example"});

  const Findings device = scene.engine().find_device("1001", "acme.example");
  CHECK(device.usage.front().share() == doctest::Approx(0.8));
  CHECK(device.registrations.size() == 1);
  CHECK(scene.engine().find_realm("acme.example").usage.front().key == "acme");
  const Findings address = scene.engine().find_address(prefix("203.0.113.7").first, {});
  CHECK(address.registrations.size() == 1);
  CHECK(address.usage.at(1).key == "1001@acme.example");
}

}  // namespace sipsieve::policy::test
