#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

std::vector<Phone> office(Scene& scene, int size) {
  std::vector<Phone> phones;
  phones.reserve(size);
  for (int i = 0; i < size; ++i) {
    phones.push_back(scene.stranger(fmt::format("{}@acme.example", 1000 + i),
                                    fmt::format("203.0.113.7:{}", 20000 + i)));
  }
  return phones;
}

bool all_blocks_last(const Scene& scene, Duration length) {
  return std::ranges::all_of(
      scene.made, [length](const Block& block) { return block.expires - block.since == length; });
}

}  // namespace

TEST_CASE("an office of 300 boots behind one address, and one looping phone hurts only itself") {
  Scene scene{Scene::shipped_limits()};
  std::vector<Phone> phones = office(scene, 300);
  const Duration spread = 15s;
  for (int boot = 0; boot < 3; ++boot) {
    for (Phone& phone : phones) {
      phone.registers();
      scene.wait(boot == 0 ? spread / 300 : 5ms);
    }
  }
  CHECK(scene.blocks().empty());

  phones[7].sends(50, kRegister, 500ms);
  CHECK(scene.blocks() ==
        Lines{"203.0.113.7:20007/udp register 1s alone device per_second.registrations"});
  CHECK(phones[7].calls("a"));
  CHECK(phones[8].registers());
}

TEST_CASE("what a phone sent before it was verified is not held against its address") {
  Scene scene{"source.per_minute.total_packets = 10"};
  for (Phone& phone : office(scene, 50)) {
    phone.sends_text("\r\n\r\n");
    phone.sends(kOptions);
    phone.registers();
  }
  CHECK(scene.blocks().empty());
}

TEST_CASE("a forged From does not block the real phone, nor use up its account") {
  Scene scene{"device.per_second.invites = 5\naccount.per_second.invites = 8"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  Phone forger = scene.stranger("1001@acme.example", "198.51.100.9:5060");
  forger.sends(5, kInvite);
  CHECK(phone.sends(kInvite));
  CHECK(scene.blocks().empty());
  forger.sends(50, kInvite, 100ms);
  CHECK(phone.sends(4, kInvite) == 4);
  CHECK(scene.stranger("1002@acme.example", far_endpoint(1)).sends(3, kInvite) == 3);
  CHECK(scene.blocks() ==
        Lines{"198.51.100.9:5060/udp invite 10s alone device per_second.invites"});
}

TEST_CASE("a phone boots while strangers crowd its name, and a second try is paused") {
  for (const auto& [pattern, request] :
       {std::pair{"203.0.113.66:{}", kRegister}, std::pair{"198.18.0.{}:5060", kRegister},
        std::pair{"198.18.0.{}:5060", kOptions}}) {
    Scene scene{"device.per_minute = {registrations = 20, total_packets = 20}"};
    for (int i = 1; i <= 20; ++i) {
      scene.stranger("1001@acme.example", fmt::format(fmt::runtime(pattern), i)).sends(request);
    }
    const Request with_password{.method = "REGISTER",
                                .headers = "Authorization: Digest response=\"1\"\r\n"};
    Phone phone = scene.stranger("1001@acme.example", "198.51.100.20:5060");
    phone.sends(kRegister);
    phone.sends(with_password);
    phone.is_granted(1h);
    CHECK(phone.calls("a"));
    CHECK(scene.blocks().empty());
    CHECK(scene.stranger("1001@acme.example", far_endpoint(99)).sends(9, with_password) == 3);
  }
}

TEST_CASE("a flooder that changes port or IPv6 address loses its address, but not its neighbour") {
  for (const auto& [pattern, address] :
       {std::pair{"203.0.113.7:{}", "203.0.113.7"},
        std::pair{"[2001:db8:1:2::{}]:5060", "2001:db8:1:2::/64"}}) {
    Scene scene{Scene::shipped_limits()};
    Phone phone = scene.registered("1001@acme.example", fmt::format(fmt::runtime(pattern), 9999));
    int passed = 0;
    for (int i = 1; i <= 400; ++i) {
      passed += scene.stranger("1001@acme.example", fmt::format(fmt::runtime(pattern), i))
                    .sends(1, kInvite);
    }
    CHECK(passed == 31);
    // The address is a customer's, so it is held until its excess is a flood.
    const std::string held = fmt::format("{} invite 1s alone device per_second.invites", address);
    CHECK(scene.blocks() ==
          Lines{held, fmt::format("{} invite 10s alone device per_second.invites", address)});
    CHECK(phone.calls("a"));
  }
}

TEST_CASE("source stops a scanner that never uses a name twice") {
  for (const char* pattern : {"{}@acme.example", "100@{}.example"}) {
    Scene scene{Scene::shipped_limits()};
    Phone scanner = scene.stranger("", "198.51.100.9:5060");
    for (int i = 0; i < 4100; ++i) {
      scanner.sends(1, {.method = "REGISTER", .from = fmt::format(fmt::runtime(pattern), i)}, 10ms);
    }
    CHECK(scene.blocks() ==
          Lines{"198.51.100.9:5060/udp register 60s alone source per_minute.registrations"});
  }
}

TEST_CASE("a phone's 100 SUBSCRIBEs at boot all get through, with blocks of a second at most") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  phone.registers();
  int unanswered = 100;
  for (const Duration retry : {500ms, 1000ms, 2000ms, 4000ms, 4000ms, 4000ms, 4000ms}) {
    unanswered -= phone.sends(unanswered, {.method = "SUBSCRIBE"});
    scene.wait(retry);
  }
  CHECK(unanswered == 0);
  CHECK(all_blocks_last(scene, 1s));

  const std::size_t blocks = scene.made.size();
  for (int i = 0; i < 100; ++i)
    phone.sends_text(phone.response_text(200, {.method = "NOTIFY"}, {}));
  CHECK(scene.made.size() == blocks);
}

TEST_CASE("anonymous calls are charged to the phones that make them") {
  Scene scene{Scene::shipped_limits()};
  for (int i = 0; i < 40; ++i) {
    scene.registered(fmt::format("1001@tenant{}.example", i), far_endpoint(i))
        .sends({.method = "INVITE", .from = "anonymous@anonymous.invalid"});
  }
  CHECK(scene.blocks().empty());
}

TEST_CASE("a PBX is held to its own device's limits, whatever caller id it sends") {
  Scene scene{Scene::shipped_limits(), {{"accounts/acme.toml", R"(realms = ["acme.example"]
      devices.pbx.per_second.invites = 12
      devices.trunk = {addresses = ["203.0.113.8"], per_second.invites = 9})"}}};
  const auto calls_until_blocked = [](Phone pbx) {
    int calls = 0;
    while (calls < 99 &&
           pbx.sends({.method = "INVITE", .from = fmt::format("+1555{}@pbx.example", calls)}))
      ++calls;
    return calls;
  };
  CHECK(calls_until_blocked(scene.registered("pbx@acme.example", "203.0.113.7:5060")) == 13);
  CHECK(calls_until_blocked(scene.stranger("", "203.0.113.8:5080")) == 10);
  CHECK(scene.made.at(0).key == "pbx@acme.example");
  CHECK(scene.made.at(1).key == "trunk@acme.example");
  CHECK(all_blocks_last(scene, 1s));
}

TEST_CASE(
    "2,000 phones that re-register at once over their account's limit all end up registered") {
  Scene scene{"account.per_second.registrations = 500\ndevice.per_second.registrations = 4"};
  std::vector<Phone> waiting = office(scene, 2000);
  for (Phone& phone : waiting) phone.is_granted(1min);
  for (const Duration retry :
       {500ms, 1000ms, 2000ms, 4000ms, 4000ms, 4000ms, 4000ms, 4000ms, 4000ms, 4000ms}) {
    std::erase_if(waiting, [](Phone& phone) { return phone.registers(); });
    scene.wait(retry);
  }
  CHECK(waiting.empty());
  CHECK_FALSE(scene.made.empty());
  CHECK(all_blocks_last(scene, 1s));
  CHECK(scene.offences.empty());
}

TEST_CASE("a forged source on every packet meets the gate, and makes few blocks") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  for (int i = 0; i < 5000; ++i)
    scene.stranger("1001@acme.example", far_endpoint(i)).sends(1, kInvite, 100us);
  CHECK(scene.engine().stats().gated > 3900);
  CHECK(scene.made.size() <= 20);
  CHECK(phone.calls("a"));
  CHECK(phone.calls("b"));
  CHECK(phone.hangs_up("a"));
}

TEST_CASE("a trusted carrier is never counted, whatever is sent in its name") {
  Scene scene{"system.per_second.invites = 3", {}, "trusted = ['192.0.2.0/24']"};
  CHECK(scene.stranger("1001@acme.example", "192.0.2.9:5060").sends(500, kInvite) == 500);
  CHECK(scene.stranger("1001@acme.example", far_endpoint(1)).sends(3, kInvite) == 3);
  CHECK(scene.blocks().empty());
}

}  // namespace sipsieve::policy::test
