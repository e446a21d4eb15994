// Customers whose requests fail in ways that look like guessing or probing.

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

Phone desk(Scene& scene, int number) {
  return scene.stranger(fmt::format("{}@acme.example", number),
                        fmt::format("203.0.113.7:{}", 10000 + number));
}

TEST_CASE("a barred number is no wrong password, whatever caller id is in From") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = desk(scene, 1);
  REQUIRE(phone.registers());
  Request call = kInvite;
  std::size_t blocks = 0;
  SUBCASE("the phone's own address") { call.from = "1@10.0.0.5"; }
  SUBCASE("anonymous") { call.from = "1@anonymous.invalid"; }
  SUBCASE("but the same user of another realm is another name") {
    call.from = "1@other.example";
    blocks = 1;
  }
  for (int n = 0; n < 10; ++n) phone.authenticates(call, 403);
  CHECK(scene.made.size() == blocks);
}

TEST_CASE("a phone's first anonymous call gets a pass under a forger's block") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = desk(scene, 1);
  REQUIRE(phone.registers());
  for (int n = 0; n < 5; ++n) {
    phone.authenticates({.method = "REGISTER", .from = "2@acme.example"}, 401);
  }
  REQUIRE(scene.made.size() == 1);
  CHECK(phone.authenticates({.method = "INVITE", .from = "1@anonymous.invalid"}, 200));
}

TEST_CASE("an old nonce is no wrong password if the repeat gets past the challenge") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = desk(scene, 1);
  int status = 404;
  bool blocked = false;
  SUBCASE("a wrong number") {}
  SUBCASE("no trunk is free") { status = 503; }
  SUBCASE("a barred number") {
    phone.registers();
    status = 403;
  }
  SUBCASE("but anyone can provoke a 400") {
    status = 400;
    blocked = true;
  }
  for (int n = 0; n < 30; ++n) {
    Request call = phone.with_credentials({.method = "INVITE", .call_id = scene.unique()}, "old");
    if (!phone.sends(call)) break;
    const std::string nonce = phone.is_challenged(call);
    call.headers.clear();
    call = phone.with_credentials(call, nonce);
    if (phone.sends(call)) phone.is_answered(status, call);
    scene.wait(5s);
  }
  CHECK(scene.made.empty() != blocked);
}

TEST_CASE("a new office whose phones are slow to take up their challenges is let in again") {
  Scene scene{Scene::shipped_limits()};
  std::vector<Request> repeats;
  for (int n = 0; n < 20; ++n) {
    Phone phone = desk(scene, n);
    const Request request{.method = "REGISTER", .call_id = scene.unique()};
    REQUIRE(phone.sends(request));
    repeats.push_back(phone.with_credentials(request, phone.is_challenged(request)));
  }
  scene.wait(33s);
  REQUIRE(scene.made.size() == 1);

  int status = 200;
  SUBCASE("with the right passwords") {}
  SUBCASE("but a guesser gets one try") { status = 403; }
  int reached = 0;
  for (int n = 0; n < 20; ++n) {
    Phone phone = desk(scene, n);
    if (!phone.sends(repeats[n])) continue;
    phone.is_answered(status, repeats[n], "Expires: 600\r\n");
    ++reached;
  }
  CHECK(reached == (status == 200 ? 20 : 1));
}

TEST_CASE("a gateway whose keep-alives look like a sweep is let in again when a line registers") {
  Scene scene{Scene::shipped_limits()};
  Phone gateway = desk(scene, 0);
  for (int line = 0; line < 24; ++line) {
    const Request options{
        .method = "OPTIONS", .to = fmt::format("{}@acme.example", line), .call_id = scene.unique()};
    if (gateway.sends(options)) gateway.is_answered(404, options);
  }
  REQUIRE_FALSE(gateway.sends(kOptions));

  SUBCASE("with its password") {
    CHECK(gateway.registers());
    CHECK(desk(scene, 1).sends(kOptions));
  }
  SUBCASE("but a scanner that goes on by REGISTER gets one name for it") {
    const Request probe{.method = "REGISTER", .call_id = scene.unique()};
    CHECK(gateway.sends(probe));
    gateway.is_answered(404, probe);
    CHECK_FALSE(desk(scene, 1).sends(kRegister));
  }
}

TEST_CASE("a new carrier's block for wrong numbers ends when a call that was ringing is answered") {
  Scene scene{Scene::shipped_limits()};
  Phone carrier = scene.stranger("4420@carrier.example", "192.0.2.50:5060");
  const Request ringing{.method = "INVITE", .call_id = "ringing"};
  REQUIRE(carrier.sends(ringing));
  carrier.is_answered(180, ringing);
  for (int n = 0; n < 10; ++n) {
    const Request wrong{
        .method = "INVITE", .to = fmt::format("55{}@acme.example", n), .call_id = scene.unique()};
    REQUIRE(carrier.sends(wrong));
    carrier.is_answered(404, wrong);
  }
  scene.wait(10s);
  carrier.is_answered(200, ringing);
  CHECK_FALSE(carrier.calls("before the ACK"));
  CHECK(carrier.sends({.method = "ACK", .call_id = "ringing", .to_tag = "callee"}));
  CHECK(carrier.calls("after the ACK"));
}

TEST_CASE("on the first day, one old password does not keep the rest of the office out") {
  Scene scene{Scene::shipped_limits()};
  Phone stale = desk(scene, 0);
  for (int n = 0; n < 5; ++n) stale.authenticates(kRegister, 401);
  REQUIRE(scene.blocks() == Lines{"203.0.113.7 all 600s failures source failures.wrong_passwords"});
  scene.wait(1min);

  SUBCASE("its neighbours register, and it stays blocked") {
    for (int n = 1; n < 20; ++n) CHECK(desk(scene, n).registers());
    CHECK(scene.blocks().back() ==
          "203.0.113.7:10000/udp all 540s failures source failures.wrong_passwords");
    CHECK_FALSE(stale.authenticates(kRegister, 401));
  }
  SUBCASE("a guesser that poses as neighbours gets one guess for it, once") {
    CHECK(desk(scene, 1).authenticates(kRegister, 401));
    CHECK_FALSE(desk(scene, 2).authenticates(kRegister, 401));
    scene.wait(10min);
    CHECK(stale.authenticates(kRegister, 401));
    CHECK_FALSE(desk(scene, 3).authenticates(kRegister, 401));
  }
}

TEST_CASE("several old passwords in one office never cost more than the first duration") {
  Scene scene{Scene::shipped_limits()};
  REQUIRE(desk(scene, 100).registers());
  for (int round = 0; round < 30; ++round) {
    for (int n = std::min(round / 3, 7); n >= 0; --n) desk(scene, n).authenticates(kRegister, 401);
    scene.wait(11min);
  }
  CHECK(scene.made.size() > 10);
  for (const Block& block : scene.made) CHECK(block.expires - block.since == 10min);
}

TEST_CASE("an outage shows in its first three addresses, and ends the blocks that it caused") {
  Scene scene{Scene::shipped_limits()};
  const auto phone = [&](int n) {
    return scene.stranger(fmt::format("{}@acme.example", n), far_endpoint(n));
  };
  for (int n = 0; n < 30; ++n) REQUIRE(phone(n).registers());
  scene.wait(1s);
  for (int n = 0; n < 20; ++n) phone(0).authenticates(kRegister, 401);
  REQUIRE(scene.made.size() == 1);

  bool outage = true;
  SUBCASE("nobody is granted meanwhile") {}
  SUBCASE("somebody is, so these are changed passwords") {
    scene.wait(1s);
    phone(29).registers();
    scene.wait(1s);
    outage = false;
  }
  phone(1).authenticates(kRegister, 401);
  phone(2).authenticates(kRegister, 401);
  CHECK(scene.engine().stats().outage == outage);
  CHECK(scene.lifted.size() == (outage ? 1 : 0));
}

TEST_CASE("a changed password that loops cuts no connection that others depend on") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = scene.stranger("1@acme.example", "203.0.113.7:5060", net::Transport::tcp);
  REQUIRE(phone.registers());
  std::size_t blocks = 0;
  SUBCASE("a call") { REQUIRE(phone.calls("call")); }
  SUBCASE("the other users of a gateway") {
    for (const char* user : {"2@acme.example", "3@acme.example"}) {
      REQUIRE(phone.authenticates({.method = "REGISTER", .from = user}, 200));
    }
  }
  SUBCASE("but one that nobody does") { blocks = 1; }
  for (int n = 0; n < 30; ++n) {
    phone.authenticates(kRegister, 401);
    scene.wait(1s);
  }
  CHECK(scene.made.size() == blocks);
}

}  // namespace
}  // namespace sipsieve::policy::test
