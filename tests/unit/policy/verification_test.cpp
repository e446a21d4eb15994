#include <fmt/core.h>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

Documents guarded_account() {
  return {{"accounts/acme.toml", R"(realms = ["acme.example"]
     account.per_second.invites = 3
     access_lists = {order = "allow,deny", cidrs = ["203.0.113.0/24"], user_agent = "^Desk"}
     devices.1002.access_lists = {order = "deny,allow", cidrs = ["203.0.113.66"]})"}};
}

Request from_desk(const char* method) {
  return {.method = method, .headers = "User-Agent: Desk 1\r\n"};
}

}  // namespace

TEST_CASE("only the SBC's 2xx to a REGISTER verifies") {
  Scene scene{""};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  const std::string_view grant = "Contact: <sip:x@198.18.0.1>\r\nExpires: 60\r\n";
  phone.sends_text(phone.response_text(200, kRegister, grant));
  phone.is_answered(401, kRegister, grant);
  phone.is_answered(200, kOptions, grant);
  CHECK_FALSE(scene.is_verified(phone));
  phone.is_answered(200, kRegister, grant);
  CHECK(scene.is_verified(phone));
}

TEST_CASE("verification lasts for what was granted and the grace") {
  Scene scene{""};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  phone.is_granted(60s);
  scene.wait(89s);
  CHECK(scene.standing_of(phone) == Standing::verified);
  scene.wait(1s);
  CHECK(scene.standing_of(phone) == Standing::known);
}

TEST_CASE("an endpoint stays verified until its last device unregisters") {
  Scene scene{""};
  Phone first = scene.registered("1@acme.example", far_endpoint(1));
  Phone second = scene.registered("2@acme.example", far_endpoint(1));
  second.is_granted(0s);
  std::vector<Registration> left;
  std::size_t cursor = 0;
  CHECK(scene.engine().registrations(left, cursor));
  CHECK((left.size() == 1 && left.front().user == "1"));
  CHECK(scene.is_verified(first));
  // The answer lists the contact that the same user has elsewhere.
  const Request leaving{
      .method = "REGISTER", .headers = "Contact: <sip:1@10.0.0.5>;expires=0\r\n", .call_id = "r"};
  first.sends(leaving);
  first.is_answered(200, leaving, "Contact: <sip:1@10.9.9.9>;expires=3000\r\n");
  CHECK_FALSE(scene.is_verified(first));
}

TEST_CASE("a phone that removes an old contact of its own stays verified") {
  Scene scene{""};
  Phone phone = scene.registered("1@acme.example", far_endpoint(1));
  phone.sends({.method = "REGISTER",
               .headers = "Contact: <sip:1@10.0.0.4>;expires=0\r\n",
               .call_id = "none"});
  phone.is_granted(3000s);
  CHECK(scene.is_verified(phone));
}

TEST_CASE("a pause ends when the SBC verifies a stranger, but not when it renews a phone") {
  Scene scene{"account.per_minute.total_packets = 3"};
  for (int i = 0; i < 3; ++i) scene.stranger("x@acme.example", far_endpoint(i)).sends(kOptions);
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(9));
  phone.sends(kRegister);
  REQUIRE(scene.made.size() == 1);
  phone.is_granted(1h);
  CHECK(phone.sends(2, kInvite) == 2);

  scene.registered("1002@acme.example", far_endpoint(10)).sends(2, kOptions);
  CHECK(phone.sends(9, kOptions) == 3);
  phone.is_granted(1h);
  CHECK_FALSE(phone.sends(kOptions));
}

TEST_CASE("a verified endpoint has a source budget of its own, which its devices do not use") {
  Scene scene{"source.per_second.total_packets = 3"};
  Phone phone = scene.registered("1001@acme.example", "203.0.113.7:5060");
  CHECK(scene.stranger("x@acme.example", "203.0.113.7:6000").sends(3, kOptions) == 3);
  CHECK(phone.sends(50, kOptions) == 50);
  CHECK(phone.sends(9, {.method = "REGISTER", .from = "admin@acme.example"}) == 4);
  CHECK(scene.blocks() ==
        Lines{"203.0.113.7:5060/udp register 1s alone source per_second.total_packets"});
}

TEST_CASE("being verified does not wipe a phone's count for its device") {
  Scene scene{"device.per_second.registrations = 4"};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  phone.registers();
  CHECK(phone.sends(9, kRegister) == 4);
}

TEST_CASE("a sender must pass the access lists of account and device") {
  Scene scene{"", guarded_account()};
  CHECK(scene.stranger("1001@acme.example", "203.0.113.66:1").sends(2, from_desk("INVITE")) == 2);
  scene.stranger("1001@acme.example", "198.51.100.9:2").sends(from_desk("INVITE"));
  scene.stranger("1001@acme.example", "203.0.113.5:3").sends(kRegister);
  scene.stranger("1002@acme.example", "203.0.113.66:4").sends(from_desk("INVITE"));
  scene.stranger("1001@other.example", "198.51.100.9:5").sends(kInvite);
  CHECK(scene.blocks() ==
        Lines{"198.51.100.9:2/udp all 10s access_list account access_lists.cidrs",
              "203.0.113.5:3/udp all 10s access_list account access_lists.user_agent",
              "203.0.113.66:4/udp all 10s access_list device access_lists.cidrs"});
  CHECK(scene.engine().find_realm("acme.example").usage.front().counts[1] == 2);
}

TEST_CASE("a phone may leave User-Agent out of its ACK and BYE") {
  Scene scene{"", guarded_account()};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.5:5060");
  phone.sends(from_desk("INVITE"));
  phone.sends({.method = "ACK"});
  phone.sends({.method = "BYE"});
  CHECK(scene.blocks().empty());
}

TEST_CASE("the SBC's answer does not verify a sender that failed an access list") {
  Scene scene{"", guarded_account()};
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  phone.sends(from_desk("REGISTER"));
  phone.is_granted(1h);
  CHECK_FALSE(scene.is_verified(phone));
}

TEST_CASE(
    "forged sources that fail an access list make few blocks, and a real one is still caught") {
  Scene scene{"", guarded_account()};
  for (int i = 0; i < 2000; ++i)
    scene.stranger("1001@acme.example", far_endpoint(i)).sends(kInvite);
  CHECK(scene.made.size() == 100);
  CHECK(scene.stranger("1001@acme.example", "198.51.100.9:5060").sends(9, kInvite) == 2);
}

}  // namespace sipsieve::policy::test
