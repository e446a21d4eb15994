#include <algorithm>

#include "wire.hpp"

namespace sipsieve::firewall::testing {
namespace {

constexpr std::string_view kReInvite = "INVITE sip:100@acme.example SIP/2.0\r\n\r\n";

TEST_CASE_FIXTURE(Wire, "a pass lets one such datagram through the blocks and the gate") {
  start("", "[system.per_second]\ninvites = 0");
  const auto phone = endpoint("198.51.100.7:5070");
  auto block = block_of(phone, 1h, policy::Drops::invite);
  firewall->blocked(block);
  block.target = policy::Target::of(prefix("198.51.100.7"));
  firewall->blocked(block);
  firewall->passed(pass_for(phone, kReInvite));
  REQUIRE(firewall->flush());

  CHECK(send(endpoint("198.51.100.7:5071"), kReInvite) == 0);
  CHECK(send(phone, std::string{kReInvite} + " ") == 0);
  CHECK(send(phone, kReInvite, 3) == 1);

  firewall->passed(pass_for(phone, kReInvite));
  REQUIRE(firewall->flush());
  CHECK(send(phone, kReInvite, 3) == 1);
  CHECK(firewall->stats().passes == 2);
  CHECK(firewall->stats().repairs == 0);
}

TEST_CASE_FIXTURE(Wire, "a pass does not lift a block by hand") {
  start();
  const auto phone = endpoint("198.51.100.7:5070");
  REQUIRE(firewall->block(std::array{ManualBlock{prefix("198.51.100.0/24")}}));
  firewall->passed(pass_for(phone, kReInvite));
  firewall->passed({endpoint("[2001:db8::7]:5070"), 400, 0x1234});
  REQUIRE(firewall->flush());
  CHECK(send(phone, kReInvite) == 0);
  CHECK(set("pass_v6").contains("2001:db8::7 . 5070 . 400 . 4660"));
}

TEST_CASE_FIXTURE(Wire,
                  "a block of an address on one transport spares the other, and the verified") {
  start();
  const auto on = [](std::string_view address, net::Transport transport) {
    policy::Block block = block_of({}, 1h);
    block.target = {prefix(address), 0, transport};
    return block;
  };
  const auto udp = on("198.51.100.7", net::Transport::udp);
  firewall->blocked(udp);
  firewall->blocked(on("198.51.100.8", net::Transport::tcp));
  firewall->blocked(on("2001:db8::/64", net::Transport::tcp));
  firewall->registration_changed({endpoint("198.51.100.7:5071")}, Clock::now() + 1h);
  REQUIRE(firewall->flush());

  CHECK(send(endpoint("198.51.100.7:5070"), kReInvite) == 0);
  CHECK(send(endpoint("198.51.100.7:5071"), kReInvite) == 1);
  CHECK(send(endpoint("198.51.100.8:5070"), kReInvite) == 1);
  CHECK(set("address_all_tcp_v6_64").contains("2001:db8::"));

  open();
  const auto leftovers = firewall->take_leftovers();
  CHECK(std::ranges::count(leftovers, udp.target, &policy::Block::target) == 1);
}

}  // namespace
}  // namespace sipsieve::firewall::testing
