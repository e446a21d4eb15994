#include <fmt/core.h>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

constexpr const char* kBerlin = "+4930123@acme.example";

Documents two_abroad_an_hour() {
  return {{"rules/abroad.toml", R"(
      algorithm = "fixed_window"
      count = 2
      window = "1h"
      key = "{{ device }}"
      when = [{ left = "{{ uri.user }}", op = "matches", right = '^\+' }])"}};
}

Documents two_at_once() {
  return {{"rules/calls.toml", "algorithm = 'connections'\nconn = 2\nkey = '{{ device }}'"}};
}

Request in_call(const std::string& method, const std::string& call_id, int cseq = 2) {
  return {.method = method, .to = kBerlin, .call_id = call_id, .to_tag = "callee", .cseq = cseq};
}

// The SBC calls the phone, which answers. Returns the phone's re-INVITE.
Request is_called(Phone& phone, const std::string& call_id, int status = 200) {
  const Request invite{.method = "INVITE", .from = kBerlin, .call_id = call_id};
  phone.is_sent(invite);
  phone.sends_text(phone.response_text(status, invite, ""));
  Request hold = in_call("INVITE", call_id);
  hold.from_tag = "callee";
  hold.to_tag = "caller";
  return hold;
}

// True if it or its first retransmission reached the SBC.
bool gets_through(Scene& scene, Phone& phone, const Request& request) {
  if (phone.sends(request)) return true;
  scene.wait(500ms);
  return phone.sends(request);
}

}  // namespace

TEST_CASE("what a phone sends within a call that the SBC started is free") {
  std::string system;
  Documents rules;
  SUBCASE("of a window") { rules = two_abroad_an_hour(); }
  SUBCASE("of calls at once") { rules = two_at_once(); }
  SUBCASE("of a tier") { system = "tiers.default_capacities = [2, 2]"; }
  Scene scene{system, rules};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (int i = 0; i < 11; ++i) {
    Request request = is_called(phone, std::to_string(i));
    for (const char* method : {"INVITE", "UPDATE", "INFO"}) {
      request.method = method;
      phone.sends(request);
      phone.is_answered(200, request);
    }
  }
  CHECK(phone.calls("own", kBerlin));
  CHECK(phone.calls("another", kBerlin));
  CHECK(scene.blocks().empty());
}

TEST_CASE("a call's tags make nothing else free") {
  Scene scene{"", two_abroad_an_hour()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  Request request;
  SUBCASE("a call that the phone declined") { request = is_called(phone, "a", 486); }
  SUBCASE("a call that is over") {
    request = is_called(phone, "a");
    phone.is_sent(in_call("BYE", "a"));
  }
  SUBCASE("a transfer") {
    request = is_called(phone, "a");
    request.method = "REFER";
  }
  SUBCASE("a call that the phone answered itself") {
    const Request invite{.method = "INVITE", .call_id = "a"};
    phone.sends(invite);
    phone.sends_text(phone.response_text(200, invite, ""));
    request = in_call("INVITE", "a");
  }
  phone.sends(3, request);
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a rule's block passes the calls that are up, and few that are only claimed") {
  Documents rules;
  SUBCASE("of a window") { rules = two_abroad_an_hour(); }
  SUBCASE("of calls at once") { rules = two_at_once(); }
  Scene scene{"", rules};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (const char* call : {"a", "b", "c"}) phone.calls(call, kBerlin);

  int claimed = 0;
  for (int n = 0; n < 20; ++n) {
    claimed += phone.sends(in_call("INVITE", std::to_string(n))) ? 1 : 0;
    CHECK(phone.sends(in_call("INVITE", "b", n + 2)));
    CHECK_FALSE(phone.sends({.method = "INVITE", .to = kBerlin}));
    scene.wait(1s);
  }
  CHECK(claimed == 3);
  CHECK(phone.sends(is_called(phone, "incoming")));
}

TEST_CASE("a rule's block passes a customer's calls that the rule is not about") {
  Scene scene{"", two_abroad_an_hour()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (const char* call : {"a", "b", "c"}) phone.calls(call, kBerlin);
  CHECK_FALSE(phone.calls("d", kBerlin));
  CHECK(phone.calls("local"));
}

TEST_CASE("a rule only reports a TCP connection that carries a call") {
  Scene scene{"", two_abroad_an_hour()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1), net::Transport::tcp);
  for (const char* call : {"a", "b", "c"}) phone.calls(call, kBerlin);
  CHECK(scene.reports.size() == 1);
  for (const char* call : {"a", "b", "c"}) CHECK(phone.hangs_up(call));
  phone.sends({.method = "INVITE", .to = kBerlin});
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a call's UPDATE gets through a block of UPDATEs") {
  Scene scene{"tiers.default_capacities = [2, 2]"};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  phone.calls("a");
  CHECK(phone.sends(9, {.method = "UPDATE"}) == 3);
  CHECK(gets_through(scene, phone, in_call("UPDATE", "a")));
}

TEST_CASE("a BYE that does not end the call leaves it its place") {
  Scene scene{"", two_at_once()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  Request bye = in_call("BYE", "");
  int status = 407;
  SUBCASE("challenged") {}
  SUBCASE("malformed") { status = 400; }
  SUBCASE("with a wrong tag") {
    bye.to_tag = "wrong";
    status = 481;
  }
  int passed = 0;
  for (int i = 0; i < 8; ++i) {
    bye.call_id = std::to_string(i);
    passed += phone.calls(bye.call_id) ? 1 : 0;
    phone.sends(bye);
    phone.is_answered(status, bye);
  }
  CHECK(passed == 3);
}

TEST_CASE("after a BYE was challenged, the next frees the place when it is through") {
  Scene scene{"", two_at_once()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  phone.calls("a");
  phone.calls("b");
  phone.sends(in_call("BYE", "a"));
  phone.is_answered(407, in_call("BYE", "a"));
  const Request refused{.method = "INVITE", .call_id = "c"};
  phone.sends(refused);
  phone.sends(in_call("BYE", "a", 3));
  CHECK(scene.lifted.empty());
  SUBCASE("accepted") { phone.is_answered(200, in_call("BYE", "a", 3)); }
  SUBCASE("the far side is gone") { phone.is_answered(481, in_call("BYE", "a", 3)); }
  SUBCASE("never answered") { scene.wait(33s); }
  CHECK(scene.lifted.size() == 1);
}

TEST_CASE("every INVITE that starts a call takes a place, and gives it back") {
  Scene scene{"", two_at_once()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  std::vector<Request> invites;
  std::size_t expected = 3;
  SUBCASE("with one Call-ID and From tag") {
    for (int i = 0; i < 8; ++i) invites.push_back({.method = "INVITE", .call_id = "a", .cseq = i});
  }
  SUBCASE("with an invented To tag") {
    for (int i = 0; i < 8; ++i) invites.push_back(in_call("INVITE", std::to_string(i)));
    expected = 7;  // one has the benefit of the doubt, and three get passes
  }
  std::erase_if(invites, [&](const Request& invite) {
    if (!phone.sends(invite)) return true;
    phone.is_answered(200, invite);
    return false;
  });
  CHECK(invites.size() == expected);
  for (const Request& invite : invites) phone.hangs_up(invite.call_id);
  CHECK(phone.sends(9, kInvite) == 3);
}

TEST_CASE("INVITEs that share a Call-ID and ring together hold a place each") {
  Scene scene{"", two_at_once()};
  Phone phone = scene.registered("1001@acme.example", far_endpoint(1));
  for (int i = 1; i <= 3; ++i) phone.sends({.method = "INVITE", .call_id = "a", .cseq = i});
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a call holds one place through a proxy's forks and repeated answers") {
  Scene scene{"", two_at_once()};
  Phone caller = scene.registered("1001@acme.example", far_endpoint(1));
  Phone busy = scene.registered("1002@acme.example", far_endpoint(2));
  Phone callee = scene.registered("1002@acme.example", far_endpoint(3));
  const Request invite{.method = "INVITE", .call_id = "a"};
  caller.sends(invite);
  is_called(busy, "a", 486);
  is_called(callee, "a");
  caller.is_answered(200, invite);
  caller.sends(invite);
  caller.is_answered(200, invite);
  SUBCASE("while it is up") { CHECK(caller.sends(9, kInvite) == 2); }
  SUBCASE("and none after") {
    callee.sends({.method = "BYE", .call_id = "a", .from_tag = "callee", .to_tag = "caller"});
    CHECK(caller.sends(9, kInvite) == 3);
  }
}

}  // namespace sipsieve::policy::test
