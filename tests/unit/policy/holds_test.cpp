#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

constexpr const char* kFiveCalls = "[device.per_second]\ninvites = 5\n";

TEST_CASE("a held phone gets its limit, and nothing is remembered") {
  Scene scene{kFiveCalls};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  const int reached = phone.sends(600, kInvite, 30s);
  CHECK(reached >= 150);
  CHECK(reached <= 200);
  CHECK(std::ranges::all_of(scene.made, [](const Block& block) {
    return block.held && block.drops == Drops::invite && block.expires - block.since <= 1s;
  }));
  CHECK(scene.offences.empty());
}

TEST_CASE("what an offender sent is found beside the counts that it was taken out of") {
  constexpr std::size_t kInvitesAMinute = 4;
  Scene scene{"[device.per_minute]\ninvites = 5\n"};
  const auto invites_in = [](const Findings& findings) {
    Lines lines;
    for (const Usage& usage : findings.usage) {
      if (usage.counts[kInvitesAMinute] + usage.withdrawn[kInvitesAMinute] == 0) continue;
      lines.push_back(fmt::format("{} {}+{}", usage.key, usage.counts[kInvitesAMinute],
                                  usage.withdrawn[kInvitesAMinute]));
    }
    std::ranges::sort(lines);
    return lines;
  };
  // More neighbours than are listed.
  for (int n = 0; n < 30; ++n) {
    scene.registered(fmt::format("{}@acme.example", n), fmt::format("203.0.113.7:{}", 6000 + n));
  }
  scene.registered("1001@acme.example", "203.0.113.7:5060").sends(8, kInvite);
  CHECK(invites_in(scene.engine().find_address(prefix("203.0.113.7").first, {})) ==
        Lines{"1001@acme.example 0+6", "acme.example 0+6", "system 0+6"});

  scene.stranger("1002@acme.example", "198.51.100.9:5060").sends(8, kInvite);
  CHECK(invites_in(scene.engine().find_address(prefix("198.51.100.9").first, {})) ==
        Lines{"1002@acme.example 0+6", "198.51.100.9 0+6", "acme.example 0+6", "system 0+6"});
  CHECK(invites_in(scene.engine().find_device("1001", "acme.example")) ==
        Lines{"1001@acme.example 0+6", "acme.example 0+6", "system 0+6"});
  CHECK(invites_in(scene.engine().find_realm("acme.example")) ==
        Lines{"acme.example 0+12", "system 0+12"});
}

TEST_CASE("over ten times the limit is a flood, with dropped messages and without their copies") {
  Scene scene{kFiveCalls};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  const auto invite = [](int n) {
    return Request{.method = "INVITE", .call_id = std::to_string(n)};
  };
  for (int round = 0; round < 3; ++round) {
    for (int n = 0; n < 50; ++n) phone.sends(invite(n));
    scene.wait(100ms);
  }
  CHECK(scene.made.back().held);
  phone.sends(invite(50));
  CHECK_FALSE(scene.made.back().held);
  CHECK(scene.offences.size() == 1);
}

TEST_CASE("a limit on all packets holds the method in excess, and the phone can still call") {
  Scene scene{"[device.per_second]\ntotal_packets = 20\n"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  CHECK(phone.sends(60, {.method = "SUBSCRIBE"}) == 21);
  CHECK(phone.registers());
  CHECK(phone.calls("c"));
  CHECK(phone.hangs_up("c"));
  CHECK(scene.blocks() ==
        Lines{"203.0.113.7:5060/udp subscribe 1s alone device per_second.total_packets"});
}

TEST_CASE("a re-INVITE gets a pass, and its retransmission counts nowhere") {
  Scene scene{"[device.per_minute]\ninvites = 1\n"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  REQUIRE(phone.calls("c"));
  phone.sends(kInvite);
  REQUIRE_FALSE(phone.sends(kInvite));
  const Request hold{.method = "INVITE", .call_id = "c", .to_tag = "callee", .cseq = 2};
  CHECK(phone.sends(hold));
  scene.wait(500ms);
  CHECK(phone.sends(hold));
  REQUIRE(scene.passes.size() == 1);
  CHECK(scene.passes[0].udp_length == phone.text(hold).size() + 8);
  CHECK(scene.engine().stats().passed == 1);
}

TEST_CASE("one user of a gateway loops, and the others register") {
  Scene scene{"[device.per_minute]\nregistrations = 5\n"};
  Phone gateway = scene.stranger("1@push.example", "203.0.113.7:5060");
  const auto as = [](int user) {
    return Request{.method = "REGISTER", .from = fmt::format("{}@push.example", user)};
  };
  for (int user = 1; user <= 20; ++user) REQUIRE(gateway.authenticates(as(user), 200));
  int loops = 0;
  SUBCASE("slowly") { loops = 20; }
  SUBCASE("as a flood") { loops = 500; }
  CHECK(gateway.sends(loops, as(1)) == 5);
  for (int user = 2; user <= 20; ++user) CHECK(gateway.authenticates(as(user), 200));
  // A pass is no way round a user's own limit.
  CHECK(gateway.sends(50, as(2)) == 3);
}

TEST_CASE("a TCP connection stalls for a second, or with a call is only reported") {
  Scene scene{"[device.per_minute]\nregistrations = 5\n"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060", net::Transport::tcp);
  REQUIRE(phone.calls("c"));
  CHECK(phone.sends(20, kRegister) == 20);
  CHECK(scene.reports.size() == 1);
  CHECK(phone.hangs_up("c"));
  CHECK(scene.blocks().empty());
  phone.sends(5, kRegister);
  CHECK(scene.blocks() ==
        Lines{"203.0.113.7:5060/tcp all 1s alone device per_minute.registrations"});
}

TEST_CASE(
    "a customer's address over its limit by TCP has one connection stalled, short of a flood") {
  Scene scene{"[source.per_minute]\nregistrations = 5\n"};
  scene.registered("1001@acme.example", "203.0.113.7:5060");
  const auto connect = [&](int port) {
    scene
        .stranger(fmt::format("{}@acme.example", port), fmt::format("203.0.113.7:{}", port),
                  net::Transport::tcp)
        .sends(1, kRegister);
  };
  for (int port = 2001; port <= 2006; ++port) connect(port);
  CHECK(scene.blocks() ==
        Lines{"203.0.113.7:2006/tcp all 1s alone source per_minute.registrations"});
  for (int port = 2007; port <= 2051; ++port) connect(port);
  CHECK_FALSE(scene.made.back().target.is_endpoint());
  CHECK_FALSE(scene.made.back().held);
}

TEST_CASE("a balancer loses one flooding connection, and never its address") {
  Scene scene{"[source.per_second]\nregistrations = 5\n"};
  const auto connect = [&](int port) {
    Phone client = scene.stranger(fmt::format("{}@acme.example", port),
                                  fmt::format("203.0.113.7:{}", port), net::Transport::tcp);
    scene.deliver({.peer = client.endpoint(), .kind = net::Delivery::Kind::proxy_header});
    const Request first{.method = "REGISTER", .call_id = scene.unique()};
    client.sends(first);
    client.is_challenged(first);
    return client;
  };
  for (int port = 2000; port < 2100; ++port) connect(port);
  CHECK(scene.blocks().empty());
  CHECK(scene.engine().stats().balancers == std::vector{prefix("203.0.113.7")});
  for (int port = 3000; port < 3010; ++port) connect(port).sends(100, kRegister);
  CHECK(scene.made.size() == 10);
  CHECK(std::ranges::all_of(scene.made,
                            [](const Block& block) { return block.target.is_endpoint(); }));
}

TEST_CASE("a balancer is not cut off for its first clients, before the SBC has answered one") {
  Scene scene{Scene::shipped_limits()};
  const auto connect = [&](int port) {
    Phone client = scene.stranger(fmt::format("{}@acme.example", port),
                                  fmt::format("203.0.113.7:{}", port), net::Transport::tcp);
    scene.deliver({.peer = client.endpoint(), .kind = net::Delivery::Kind::proxy_header});
    return client;
  };
  const Request scan{.method = "OPTIONS", .headers = "User-Agent: friendly-scanner\r\n"};
  connect(2000).sends(scan);
  for (int port = 3000; port < 3010; ++port) connect(port).sends(400, kRegister);
  CHECK(scene.made.size() == 10);
  CHECK(std::ranges::all_of(scene.made,
                            [](const Block& block) { return block.target.is_endpoint(); }));

  // With no answer, it is a scanner that wrote the header itself.
  scene.wait(11s);
  connect(2001).sends(scan);
  CHECK(scene.blocks().back() == "203.0.113.7 all 600s failures source failures.user_agents");
}

TEST_CASE("a PROXY header that the SBC does not accept makes no balancer") {
  Scene scene{""};
  Phone client = scene.stranger("1@acme.example", "198.51.100.9:2000", net::Transport::tcp);
  scene.deliver({.peer = client.endpoint(), .kind = net::Delivery::Kind::proxy_header});
  client.sends(kRegister);
  CHECK(scene.engine().stats().balancers.empty());
}

TEST_CASE("a balancer for TLS or WebSocket shows in the SBC's part of the handshake") {
  using enum net::Delivery::Kind;
  Scene scene{""};
  Phone client = scene.stranger("1@acme.example", "203.0.113.7:2000", net::Transport::tcp);
  for (const auto kind : {proxy_header, opaque, opaque}) {
    scene.deliver({.peer = client.endpoint(), .kind = kind});
  }
  // An SBC that skips junk answers this, whatever it made of the header.
  const Request behind_junk{.method = "REGISTER", .call_id = scene.unique()};
  client.sends(behind_junk);
  client.is_challenged(behind_junk);
  CHECK(scene.engine().stats().balancers.empty());
  scene.deliver(
      {.peer = client.endpoint(), .kind = opaque, .direction = net::Delivery::Direction::outbound});
  CHECK(scene.engine().stats().balancers == std::vector{prefix("203.0.113.7")});
}

TEST_CASE("a blocking list drops all but verified endpoints") {
  Scene scene{""};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  scene.engine().set_listed(
      std::make_shared<net::PrefixSet>(std::vector{prefix("203.0.113.0/24")}));
  CHECK(phone.sends(kInvite));
  CHECK_FALSE(scene.stranger("1002@acme.example", "203.0.113.7:5062").sends(kInvite));
  CHECK(scene.engine().stats().listed == 1);
}

}  // namespace
}  // namespace sipsieve::policy::test
