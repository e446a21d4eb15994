#include <doctest/doctest.h>
#include <fmt/format.h>

#include <functional>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

constexpr const char* kTwoInvites = "[device.per_minute]\ninvites = 2\n";

TEST_CASE("a challenge and its repeat are one attempt") {
  Scene scene{kTwoInvites};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  CHECK(phone.authenticates(kInvite, 486));
  CHECK(phone.authenticates(kInvite, 486));
  CHECK(scene.blocks().empty());
  phone.sends(kInvite);
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a repeat that has moved to TCP is free, even if its URI says so") {
  Scene scene{"[device.per_minute]\ninvites = 1\n"};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  Request invite{.method = "INVITE", .call_id = "c"};
  phone.sends(invite);
  invite = phone.with_credentials(invite, phone.is_challenged(invite));
  invite.to += ";transport=tcp";
  scene.stranger("1001@acme.example", "203.0.113.7:40000", net::Transport::tcp).sends(invite);
  CHECK(scene.blocks().empty());
}

TEST_CASE("only a challenge of another kind makes a second repeat free") {
  Scene scene{"[device.per_minute]\ninvites = 1\n"};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  Request invite{.method = "INVITE", .call_id = "c"};
  phone.sends(invite);
  invite = phone.with_credentials(invite, phone.is_challenged(invite));
  phone.sends(invite);
  for (const int status : {407, 401}) {
    CHECK(scene.blocks().empty());
    invite = phone.with_credentials(invite, phone.is_challenged(invite, {}, status));
    phone.sends(invite);
  }
  CHECK(scene.made.size() == 1);
}

TEST_CASE("ten retransmissions are free, and the eleventh is not") {
  Scene scene{"[device.per_minute]\ninvites = 1\n"};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  const Request invite{.method = "INVITE", .call_id = "c"};
  phone.sends(11, invite, 11s);
  CHECK(scene.blocks().empty());
  phone.sends(invite);
  CHECK(scene.made.size() == 1);
}

TEST_CASE("a flood that is dressed as something free is stopped at the limit") {
  Scene scene{Scene::shipped_limits()};
  Phone flooder = scene.stranger("1001@acme.example", "198.51.100.9:5060");
  std::function<Request(int)> nth;
  SUBCASE("as retransmissions") {
    nth = [](int) { return Request{.method = "INVITE", .call_id = "c"}; };
  }
  SUBCASE("as one transaction with other bytes") {
    nth = [](int n) {
      return Request{.method = "INVITE", .headers = fmt::format("X: {}\r\n", n), .call_id = "c"};
    };
  }
  SUBCASE("as requests in calls that nobody set up") {
    nth = [](int n) {
      return Request{.method = "INVITE", .call_id = "c", .to_tag = "t", .cseq = n};
    };
  }
  SUBCASE("as repeats of one challenged request") {
    const Request first{.method = "INVITE", .call_id = "c"};
    flooder.sends(first);
    nth = [&flooder, first, nonce = flooder.is_challenged(first)](int n) {
      Request repeat = flooder.with_credentials(first, nonce);
      repeat.cseq += n;
      return repeat;
    };
  }
  int reached = 0;
  for (int n = 0; n < 2000; ++n) {
    reached += flooder.sends(nth(n)) ? 1 : 0;
    scene.wait(1ms);
  }
  CHECK(reached == 31);
}

TEST_CASE("a call that is up carries no flood of re-INVITEs, and can still be hung up") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  REQUIRE(phone.calls("c"));
  int reached = 0;
  for (int n = 0; n < 3000; ++n) {
    reached += phone.sends({.method = "INVITE", .call_id = "c", .to_tag = "callee", .cseq = 10 + n})
                   ? 1
                   : 0;
    scene.wait(1ms);
  }
  // The limit, the call's ration for three seconds, and the passes for calls that are not known.
  CHECK(reached <= 31 + 16 + 12 + 3);
  CHECK_FALSE(scene.made.back().held);
  CHECK(phone.hangs_up("c"));
}

TEST_CASE("an answer verifies the endpoint that asked, wherever it is addressed") {
  Scene scene{""};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:40000");
  const Request request{
      .method = "REGISTER", .headers = "Contact: <sip:1001@10.0.0.5>\r\n", .call_id = "r"};
  phone.sends(request);
  // To the port in Via, and with no Contact.
  const Phone via = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  scene.deliver({.peer = via.endpoint(),
                 .direction = net::Delivery::Direction::outbound,
                 .payload = phone.response_text(200, request, {})});
  CHECK(scene.is_verified(phone));
  CHECK_FALSE(scene.is_verified(via));
}

TEST_CASE("standing needs proof that the sender receives at its address") {
  Scene scene{""};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  Standing expected = Standing::stranger;
  SUBCASE("200 to OPTIONS is none") {
    const Request options{.method = "OPTIONS", .call_id = "o"};
    phone.sends(options);
    phone.is_answered(200, options);
  }
  SUBCASE("nor is an answered INVITE whose ACK has the wrong tag") {
    const Request invite{.method = "INVITE", .call_id = "c"};
    phone.sends(invite);
    phone.is_answered(200, invite);
    phone.sends({.method = "ACK", .call_id = "c", .to_tag = "guessed"});
  }
  SUBCASE("the right tag makes the address known for 7 days") {
    phone.calls("c");
    scene.wait(std::chrono::days{6});
    CHECK(scene.standing_of(phone) == Standing::known);
    scene.wait(std::chrono::days{2});
  }
  SUBCASE("a grant of credentials verifies") {
    phone.authenticates(kInvite, 486);
    expected = Standing::verified;
  }
  CHECK(scene.standing_of(phone) == expected);
}

TEST_CASE("a provider that the SBC registers with has no device or source limit") {
  Scene scene{"[device.per_second]\ninvites = 1\n[source.per_second]\ninvites = 1\n"};
  Phone provider = scene.stranger("sbc@carrier.example", "198.51.100.20:5060");
  const Request request{.method = "REGISTER", .call_id = "r"};
  provider.is_sent(request);
  provider.sends_text(provider.response_text(200, request, "Expires: 600\r\n"));
  CHECK(provider.sends(50, kInvite) == 50);
  CHECK(scene.blocks().empty());
}

TEST_CASE("with none of the SBC's messages in sight, a repeat is still free and status says so") {
  Scene scene{"[device.per_minute]\nregistrations = 5\n"};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  for (int n = 0; n < 5; ++n) {
    const Request request{.method = "REGISTER", .call_id = scene.unique()};
    phone.sends(request);
    phone.sends(phone.with_credentials(request, "unseen"));
    scene.wait(1s);
  }
  CHECK(scene.blocks().empty());
  CHECK(scene.engine().stats().answers_missing);
  phone.is_answered(200, kOptions);
  CHECK_FALSE(scene.engine().stats().answers_missing);
}

TEST_CASE("forged senders push no customer's transaction out") {
  Scene scene{"[device.per_minute]\ninvites = 1\n", {}, "[caps]\ntransactions = 1024\n"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  const Request invite{.method = "INVITE", .call_id = "c"};
  phone.sends(invite);
  for (int n = 0; n < 5000; ++n)
    scene.stranger(fmt::format("{}@x.example", n), far_endpoint(n)).sends(kInvite);
  CHECK(scene.engine().stats().transactions.size <= 1025);
  phone.sends(phone.with_credentials(invite, phone.is_challenged(invite)));
  CHECK(scene.blocks().empty());
}

}  // namespace
}  // namespace sipsieve::policy::test
