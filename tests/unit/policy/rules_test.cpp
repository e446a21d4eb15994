#include <fmt/core.h>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

constexpr const char* kAbroad = "0044207946@acme.example";

Documents hourly_rule(const std::string& more = "count = 2") {
  return {{"rules/abroad.toml", more + R"(
      algorithm = "fixed_window"
      window = "1h"
      key = "{{ device }}"
      when = [{ left = "{{ method }}", op = "==", right = "INVITE" },
              { left = "{{ uri.user }}", op = "matches", right = '^(00|\+)' }])"}};
}

Documents two_calls_at_once() {
  return {{"rules/calls.toml", "algorithm = 'connections'\nconn = 2\nkey = '{{ account }}'"}};
}

Request invite_abroad(const std::string& call_id, int cseq = 1) {
  return {.method = "INVITE", .to = kAbroad, .call_id = call_id, .cseq = cseq};
}

}  // namespace

TEST_CASE("an hourly rule counts what it matches, and blocks INVITEs until the hour is over") {
  Scene scene{"", hourly_rule()};
  scene.engine().set_epoch_offset(45min);
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  CHECK(phone.sends(20, kInvite) == 20);
  CHECK(phone.sends(9, {.method = "INVITE", .to = "%30%3044@acme.example"}) == 3);
  CHECK(scene.blocks() == Lines{"203.0.113.7:5060/udp invite 900s rule rule abroad"});
  CHECK(scene.made.front().key == "1001@acme.example");
  CHECK(phone.hangs_up("any"));
  scene.wait(15min);
  CHECK(phone.calls("next hour", kAbroad));
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a call is charged once, however it is retransmitted and challenged") {
  Scene scene{"", hourly_rule()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (const char* call : {"a", "b"}) {
    phone.sends(invite_abroad(call));
    scene.wait(500ms);
    phone.sends(invite_abroad(call));
    phone.sends(
        phone.with_credentials(invite_abroad(call), phone.is_challenged(invite_abroad(call))));
    phone.is_answered(200, invite_abroad(call, 2));
    phone.sends(
        {.method = "INVITE", .to = kAbroad, .call_id = call, .to_tag = "callee", .cseq = 3});
  }
  CHECK(scene.blocks().empty());
  phone.sends(invite_abroad("c"));
  CHECK(scene.made.size() == 1);
}

TEST_CASE("copies that come faster than retransmissions are charged") {
  Scene scene{"", hourly_rule()};
  CHECK(scene.stranger("1@acme.example", far_endpoint(1)).sends(9, invite_abroad("same"), 90ms) ==
        3);
}

TEST_CASE("a forged From spends nothing of a subscriber's budget") {
  Documents rules = hourly_rule();
  SUBCASE("by device") {}
  SUBCASE("by account") {
    rules = {
        {"rules/all.toml", "algorithm = 'fixed_window'\ncount = 2\nwindow = '1h'\nkey = 'all'"}};
  }
  Scene scene{"", rules};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  CHECK(scene.stranger("1001@acme.example", "198.51.100.9:5060").sends(9, invite_abroad("")) == 3);
  CHECK(phone.sends(2, invite_abroad("")) == 2);
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a rule that only logs reports once and blocks nobody") {
  Scene scene{"", hourly_rule("count = 2\nerror_handling = 'log'")};
  CHECK(scene.registered("1001@acme.example", far_endpoint(1)).sends(9, invite_abroad("")) == 9);
  CHECK(scene.made.empty());
  REQUIRE(scene.reports.size() == 1);
  CHECK(limit_name(scene.reports.front().limit) == "abroad");
}

TEST_CASE("when one rule refuses, no other is charged") {
  Documents rules = hourly_rule();
  rules["rules/pace.toml"] =
      "algorithm = 'leaky_bucket'\nrate = 0.5\nburst = 0\nkey = '{{ device }}'";
  Scene scene{"", rules};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  phone.sends(2, invite_abroad(""));
  scene.wait(3s);
  phone.sends(invite_abroad(""));
  CHECK(scene.blocks() == Lines{"203.0.113.7:5060/udp invite 2s rule rule pace"});
}

TEST_CASE("a changed rule lifts its blocks and keeps its counts") {
  Scene scene{"", hourly_rule()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  phone.sends(3, invite_abroad(""));
  scene.reload("device.per_second.invites = 99", hourly_rule());
  CHECK(scene.lifted.empty());
  scene.reload("", hourly_rule("count = 5"));
  CHECK(phone.sends(9, invite_abroad("")) == 4);
}

TEST_CASE("a rule whose pattern alone changed lifts its blocks") {
  Documents documents = hourly_rule();
  Scene scene{"", documents};
  scene.registered("1001@acme.example", far_endpoint(1)).sends(3, invite_abroad(""));
  std::string& rule = documents.begin()->second;
  rule.replace(rule.find("^(00"), 4, "^(011");
  scene.reload("", documents);
  CHECK(scene.lifted.size() == 1);
}

TEST_CASE("over the calls at once, INVITEs stop until a call ends, in whichever way") {
  Scene scene{"", two_calls_at_once()};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  const Request ringing{.method = "INVITE", .call_id = "ringing"};
  phone.calls("up");
  phone.sends(ringing);
  phone.is_answered(180, ringing);
  CHECK(phone.sends(5, kInvite) == 1);
  CHECK(scene.blocks() == Lines{"203.0.113.7:5060/udp invite 60s rule rule calls"});

  SUBCASE("BYE") { phone.hangs_up("up"); }
  SUBCASE("CANCEL") { phone.sends({.method = "CANCEL", .call_id = "ringing"}); }
  SUBCASE("failure") { phone.is_answered(486, ringing); }
  SUBCASE("BYE from the other side") {
    phone.is_sent({.method = "BYE", .call_id = "up", .from_tag = "callee", .to_tag = "caller"});
  }
  SUBCASE("no end that was seen") {
    for (int second = 0; second < 179; ++second) scene.wait(1s);
    CHECK_FALSE(phone.sends(kInvite));
    scene.wait(2s);
  }
  CHECK(phone.sends(5, kInvite) == 2);
}

TEST_CASE("the call that crossed the limit holds a place if the SBC answers it") {
  Scene scene{"", two_calls_at_once()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (const char* call : {"a", "b", "c"}) CHECK(phone.calls(call));
  phone.hangs_up("a");
  CHECK_FALSE(phone.calls("d"));
  scene.wait(5h);
  CHECK(phone.sends(5, kInvite) == 3);
}

TEST_CASE("a re-INVITE gets through a rule's block when it is retransmitted") {
  Scene scene{"", two_calls_at_once()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (const char* call : {"a", "b", "c"}) phone.calls(call);
  const Request hold{.method = "INVITE", .call_id = "a", .to_tag = "callee", .cseq = 2};
  phone.sends(hold);
  CHECK(scene.passes.size() == 1);
  scene.wait(500ms);
  CHECK(phone.sends(hold));
  CHECK_FALSE(phone.sends(kInvite));
}

TEST_CASE("a block from before a restart ends if its cause is gone") {
  const std::string tiers = "tiers.default_capacities = [2, 2]";
  const auto survives = [](const Block& block, const std::string& system, Documents documents) {
    Scene after{system, std::move(documents)};
    after.engine().adopt(block);
    after.wait(1ms);
    return after.lifted.empty();
  };
  const auto block_of = [](const std::string& system, Documents documents) {
    Scene before{system, std::move(documents)};
    before.registered("1001@acme.example", far_endpoint(1)).sends(3, invite_abroad(""));
    return before.made.at(0);
  };
  Block of_rule = block_of("", hourly_rule());
  CHECK(survives(of_rule, "", hourly_rule()));
  CHECK_FALSE(survives(of_rule, "", {}));
  CHECK_FALSE(survives(of_rule, "", hourly_rule("count = 3")));
  CHECK_FALSE(survives(of_rule, "", hourly_rule("count = 2\nerror_handling = 'log'")));
  const Block of_tier = block_of(tiers, {});
  CHECK(survives(of_tier, tiers, {}));
  CHECK_FALSE(survives(of_tier, "", {}));
  CHECK_FALSE(survives(of_tier, "tiers.default_capacities = [2, 3]", {}));
  CHECK_FALSE(survives(block_of("", two_calls_at_once()), "", two_calls_at_once()));
}

TEST_CASE("a node that lacks a rule or a tier leaves another node's block alone") {
  std::string system;
  Documents documents;
  SUBCASE("rule") { documents = hourly_rule(); }
  SUBCASE("tier") { system = "tiers.default_capacities = [2, 2]"; }
  Scene there{system, documents};
  there.registered("1001@acme.example", far_endpoint(1)).sends(3, invite_abroad(""));
  Block block = there.made.at(0);
  block.node = "there";
  Scene here{""};
  here.engine().adopt(block);
  here.wait(1s);
  here.reload("");
  here.reload(system, documents);
  CHECK(here.lifted.empty());
  here.reload("");
  CHECK(here.lifted.size() == 1);
}

TEST_CASE("tier 0 takes only the one method from a sender's neighbours") {
  const std::string tiers = "tiers.default_capacities = [2]";
  Scene scene{tiers};
  Phone neighbour = scene.stranger("1002@acme.example", "203.0.113.7:5060");
  SUBCASE("over TCP, from port after port") {
    for (const char* endpoint : {"203.0.113.7:1", "203.0.113.7:2", "203.0.113.7:3"}) {
      CHECK(scene.stranger("1@acme.example", endpoint, net::Transport::tcp).sends(9, kOptions) <=
            3);
    }
    CHECK_FALSE(neighbour.sends(kOptions));
  }
  SUBCASE("in lower case") {
    CHECK(scene.stranger("1@acme.example", "203.0.113.7:1").sends(9, {.method = "options"}) == 3);
    CHECK_FALSE(neighbour.sends(kOptions));
  }
  SUBCASE("with a method that the kernel does not know") {
    CHECK(scene.stranger("1@acme.example", "203.0.113.7:1").sends(9, {.method = "PING"}) == 3);
  }
  SUBCASE("with one that only starts like another") {
    CHECK(scene.stranger("1@acme.example", "203.0.113.7:1").sends(9, {.method = "REGIX"}) == 3);
  }
  CHECK(neighbour.registers());
  scene.reload(tiers);
  CHECK(scene.lifted.empty());
}

TEST_CASE("tiers drop one method until a token is due") {
  const std::string tiers = R"([tiers]
      default_capacities = [100, 200]
      by_action = [{tier = 1, limit_per_hour = 120, actions = ["SUBSCRIBE"]}])";
  Scene scene{tiers, {{"accounts/acme.toml", "realms = ['acme.example']\ndevices.boss.tier = 2"}}};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  CHECK(scene.registered("boss@acme.example", far_endpoint(1)).sends(300, kInvite) == 300);
  CHECK(phone.sends(300, kInvite) == 201);
  CHECK(phone.sends(300, {.method = "SUBSCRIBE"}) == 121);
  CHECK(scene.stranger("1@acme.example", "203.0.113.7:1").sends(60, kOptions) == 60);
  CHECK(scene.stranger("2@acme.example", "203.0.113.7:2").sends(60, kOptions) == 41);
  CHECK(scene.blocks() == Lines{"203.0.113.7:5060/udp invite 18s rule tier per_hour.INVITE",
                                "203.0.113.7:5060/udp subscribe 30s rule tier per_hour.SUBSCRIBE",
                                "203.0.113.7 options 36s rule tier per_hour.OPTIONS"});
  CHECK(phone.sends(kOptions));

  scene.wait(30s);
  std::vector<TierBucket> buckets;
  std::size_t cursor = 0;
  CHECK(scene.engine().tier_buckets(buckets, cursor));
  REQUIRE(buckets.size() == 4);
  CHECK(fmt::format("{}:{} {} {}", buckets[1].user, buckets[1].method, buckets[1].tokens,
                    buckets[1].idle / 1s) == "1001@acme.example:SUBSCRIBE 1 30");
  scene.reload("");
  CHECK(scene.lifted.size() == 1);
}

}  // namespace sipsieve::policy::test
