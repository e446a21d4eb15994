#include <algorithm>
#include <utility>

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

net::Endpoint stranger(std::uint32_t number) {
  return {net::Address::v4(0xc612'0000 + number), static_cast<std::uint16_t>(1024 + number)};
}

TEST_CASE_FIXTURE(Wire, "each lane has room when those below it have used theirs") {
  start("", "[system.per_minute]\ninvites = 100");
  const auto phone = endpoint("198.51.100.7:5070");
  // The gate may start to pace a stranger at any moment, so its half may not come at once.
  int as_stranger = 0;
  REQUIRE(eventually([&] {
    as_stranger += send(phone, kReInvite, 60);
    return as_stranger >= 50;
  }));
  int total = 0;
  for (const auto lane : {gate::Lane::retransmitted, gate::Lane::proved, gate::Lane::known,
                          gate::Lane::conversation}) {
    firewall->lane_entered(lane, net::Prefix::of(phone.address), Clock::now() + 1h);
    REQUIRE(firewall->flush());
    const int passed = send(phone, kReInvite, 20);
    CHECK(passed > 0);
    total += passed;
    CHECK(eventually([&] {
      const auto totals = firewall->stats().lanes[lane];
      return std::cmp_equal(totals.passed, passed) && totals.passed + totals.dropped == 20;
    }));
  }
  CHECK(total <= 50);
}

TEST_CASE_FIXTURE(Wire, "the daemon knows which packets of a flood the kernel's lottery drops") {
  start("", "[system.per_second]\ninvites = 100");
  std::uint32_t number = 0;
  const auto flood_on = [&] {
    for (int i = 0; i < 500; ++i) send(stranger(++number % 60'000), kReInvite);
    const auto lottery = firewall->gate_lottery();
    return lottery && lottery->lots_for_datagrams[1] < gate::kAllLots / 2;
  };
  REQUIRE(eventually(flood_on));
  CHECK(nft("flush ruleset\n" + table()).empty());
  REQUIRE(eventually([&] { return firewall->stats().repairs > 0 && flood_on(); }));

  for (int arrived = 0; arrived < 20;) {
    const auto sender = stranger(++number % 60'000);
    const auto before = firewall->gate_lottery();
    if (send(sender, kReInvite) == 0) continue;
    ++arrived;
    const auto after = firewall->gate_lottery();
    REQUIRE_FALSE((before && before == after && after->drops(sender, kReInvite)));
  }
}

}  // namespace
}  // namespace sipsieve::firewall::testing
