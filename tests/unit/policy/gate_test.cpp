#include <fmt/core.h>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

constexpr gate::Lottery kNobodyWins{1, 0, {0, 0, 0}};

void send_datagram(Scene& scene, const Phone& phone, const std::string& text) {
  scene.deliver({.at = scene.now(),
                 .peer = phone.endpoint(),
                 .udp_length = static_cast<std::uint16_t>(8 + text.size()),
                 .payload = text});
}

Phone in_subnet(Scene& scene, int subnet) {
  return scene.stranger(fmt::format("{}@acme.example", subnet),
                        fmt::format("[2001:db8:7:{:x}::1]:5060", subnet));
}

}  // namespace

TEST_CASE("a loser of the lottery gets no record until it has retransmitted") {
  Scene scene{"device.per_second.registrations = 4"};
  scene.engine().set_lottery(kNobodyWins);
  const Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  const std::string text = phone.text({.method = "REGISTER", .call_id = "one"});

  send_datagram(scene, phone, text);
  CHECK(scene.lanes.empty());
  scene.wait(500ms);
  send_datagram(scene, phone, text);
  CHECK(scene.lanes == Lines{"retransmitted 203.0.113.7"});
  CHECK(scene.engine().stats().senders.size == 0);
  CHECK(scene.engine().stats().inbound.registers == 2);
  CHECK(scene.engine().stats().gated == 2);

  scene.wait(1s);
  send_datagram(scene, phone, text);
  CHECK(scene.engine().stats().senders.size > 0);
}

TEST_CASE("a flooder that loses the lottery is blocked all the same") {
  Scene scene{"device.per_second.registrations = 4"};
  scene.engine().set_lottery(kNobodyWins);
  const Phone flooder = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  for (int i = 0; i < 20; ++i) {
    send_datagram(scene, flooder,
                  flooder.text({.method = "REGISTER", .call_id = std::to_string(i)}));
    scene.wait(10ms);
  }
  CHECK(scene.made.size() == 1);
}

TEST_CASE("whoever the SBC knows or asks is in a lane, and is read in a flood") {
  Scene scene{"device.per_second.registrations = 4"};
  scene.engine().set_lottery(gate::Lottery{});
  Phone customer = scene.stranger("1001@acme.example", "203.0.113.7:5060");
  customer.registers();
  customer.is_sent(kOptions);
  Phone callee = scene.stranger("1002@acme.example", "203.0.113.8:5060");
  callee.is_sent(kOptions);
  callee.is_sent(kOptions);
  CHECK(scene.lanes ==
        Lines{"proved 203.0.113.7", "known 203.0.113.7", "conversation 203.0.113.8"});

  scene.engine().set_lottery(kNobodyWins);
  const Phone moved = scene.stranger("1001@acme.example", "203.0.113.7:6000");
  send_datagram(scene, moved, moved.text(kRegister));
  send_datagram(scene, callee, callee.text(kOptions));
  CHECK(scene.engine().stats().gated == 0);
}

TEST_CASE("three offending /64s block their /56, but for its customers") {
  Scene scene{"device.per_second.registrations = 4"};
  Phone customer = scene.registered("1001@acme.example", "[2001:db8:7:f0::1]:5060");
  for (int subnet = 1; subnet <= 3; ++subnet) {
    CHECK(in_subnet(scene, 0x80).sends(kOptions));
    in_subnet(scene, subnet).sends(10, kRegister);
  }

  CHECK(scene.made.back().target == Target::of(prefix("2001:db8:7::/56")));
  CHECK_FALSE(in_subnet(scene, 4).sends(kRegister));
  CHECK(in_subnet(scene, 0x100).sends(kRegister));
  CHECK(customer.registers());
  CHECK(scene.stranger("1002@acme.example", "[2001:db8:7:f0::2]:5060").sends(kRegister));

  scene.engine().unblock(prefix("2001:db8:7::/56"), std::nullopt);
  CHECK(in_subnet(scene, 5).sends(kRegister));
}

TEST_CASE("it takes nine to block a /48") {
  Scene scene{"device.per_second.registrations = 4"};
  for (int site = 1; site <= 9; ++site) {
    CHECK(in_subnet(scene, 0xff00 + site).sends(kRegister));
    in_subnet(scene, site << 8).sends(10, kRegister);
  }
  CHECK_FALSE(in_subnet(scene, 0xff00).sends(kRegister));
}

TEST_CASE("a flood with a new /64 on each packet gets what three addresses would") {
  Scene scene{"source.per_minute.registrations = 10"};
  int passed = 0;
  for (int site = 0; site < 100; ++site)
    passed += in_subnet(scene, site << 8).sends(kRegister) ? 1 : 0;
  CHECK(passed == 31);
  CHECK(scene.made.back().target == Target::of(prefix("2001:db8:7::/48")));
}

TEST_CASE("any number of real phones may register from one /48") {
  Scene scene{"source.per_minute.registrations = 10"};
  for (int site = 0; site < 100; ++site) CHECK(in_subnet(scene, site << 8).registers());
  CHECK(scene.made.empty());
}

}  // namespace sipsieve::policy::test
