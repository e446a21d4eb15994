#include <algorithm>

#include "kernel.hpp"

namespace sipsieve::firewall::testing {
namespace {

using policy::Drops;
using End = policy::Sink::End;

constexpr const char* kAllSystemLimits = R"(
[system.per_second]
registrations = 10
invites = 0
total_packets = 100
[system.per_minute]
registrations = 300
invites = 400
total_packets = 1000000
)";

std::vector<ManualBlock> many_addresses(std::uint32_t count) {
  std::vector<ManualBlock> blocks(count);
  for (std::uint32_t i = 0; i < count; ++i) {
    blocks[i].address = net::Prefix::of(net::Address::v4(0xc612'0000 + i));
  }
  return blocks;
}

BlockKey manual_id(const net::Prefix& address) {
  return {policy::Target::of(address), Drops::all, true};
}

TEST_CASE_FIXTURE(Kernel, "the table lists in plain words, and the listing loads again") {
  start(R"(trusted = ["192.0.2.0/25", "192.0.2.128/26", "255.255.255.0/24", "ff00::/8"])",
        kAllSystemLimits);
  firewall->set_gate_share({.part = 0.5});
  firewall->blocked(block_of(endpoint("198.51.100.7:5070"), 1h, Drops::register_));
  firewall->blocked(block_of(endpoint("[2001:db8::7]:5070", net::Transport::tcp), 1h));
  const std::array manual{ManualBlock{prefix("203.0.113.0/24")}};
  REQUIRE(firewall->block(manual));
  REQUIRE(eventually([] { return table().contains("limit rate over 50/second"); }));
  firewall.reset();

  const std::string listing = table();
  for (const char* part : {"198.51.100.7 . udp . 5070", "2001:db8::7 . tcp . 5070", "192.0.2.0/25",
                           "192.0.2.128/26", "255.255.255.0/24", "ff00::/8", "manual_v4_24",
                           "udp . 5060", "tcp . 5061", "priority raw"}) {
    CHECK_MESSAGE(listing.contains(part), listing);
  }
  CHECK_FALSE(listing.contains("udp . 5061"));
  CHECK(nft("flush ruleset\n" + listing).empty());
  CHECK(set("endpoint_register_v4").contains("198.51.100.7 . udp . 5070"));
}

TEST_CASE_FIXTURE(Kernel, "a set for a further method is there only while it is used") {
  start();
  CHECK_FALSE(table().contains("subscribe"));
  const auto block = block_of(endpoint("198.51.100.7:5070"), 1h, Drops::subscribe);
  firewall->blocked(block);
  REQUIRE(firewall->flush());
  CHECK(set("endpoint_subscribe_v4").contains("198.51.100.7"));
  firewall->ended(block, End::lifted, 0);
  CHECK(eventually([] { return !table().contains("subscribe"); }));
  CHECK(firewall->stats().netlink_errors == 0);
}

TEST_CASE_FIXTURE(Kernel, "a block that replaces another takes its place and its own timeout") {
  start();
  const auto sender = endpoint("198.51.100.7:5070");
  const auto first = block_of(sender, 10min, Drops::register_);
  const auto longer = block_of(sender, 5h + 30min, Drops::register_);
  const auto wider = block_of(sender, 6h);
  firewall->blocked(first);
  REQUIRE(firewall->flush());
  firewall->ended(first, End::replaced, 0);
  firewall->blocked(longer);
  REQUIRE(firewall->flush());
  CHECK(set("endpoint_register_v4").contains("expires 5h"));

  firewall->ended(longer, End::replaced, 0);
  firewall->blocked(wider);
  REQUIRE(firewall->flush());
  CHECK(holds(BlockKey::of(wider)));
  CHECK_FALSE(holds(BlockKey::of(longer)));
}

TEST_CASE_FIXTURE(Kernel, "a block with less than a jiffy left does not last for ever") {
  start();
  for (std::uint16_t port = 1; port <= 40; ++port) {
    firewall->blocked(block_of({prefix("198.51.100.7").first, port}, port * 250us));
    REQUIRE(firewall->flush());
  }
  CHECK(eventually([] { return !set("endpoint_all_v4").contains("elements"); }));
}

TEST_CASE_FIXTURE(Kernel, "overlapping manual blocks end each at its own time") {
  start();
  const std::array blocks{ManualBlock{prefix("198.51.0.0/16"), Clock::now() + 300ms},
                          ManualBlock{prefix("198.51.100.0/24"), Clock::now() + 1h},
                          ManualBlock{prefix("198.51.100.7")}, ManualBlock{prefix("::/0")}};
  REQUIRE(firewall->block(blocks));
  CHECK(eventually([&] { return !holds(manual_id(blocks[0].address)); }));
  REQUIRE(firewall->unblock({&blocks[2].address, 1}));
  CHECK(holds(manual_id(blocks[1].address)));
  CHECK_FALSE(holds(manual_id(blocks[2].address)));
  CHECK(holds(manual_id(blocks[3].address)));
}

TEST_CASE_FIXTURE(Kernel, "a long list is whole in the kernel when it is acknowledged") {
  start();
  const auto blocks = many_addresses(5'000);
  REQUIRE(firewall->block(blocks));
  std::vector<BlockKey> ids{manual_id(prefix("203.0.113.1"))};
  for (const auto& block : blocks) ids.push_back(manual_id(block.address));
  const auto counts = firewall->dropped(ids);
  CHECK_FALSE(counts[0].has_value());
  CHECK(std::ranges::count(counts, std::optional<std::uint64_t>{0}) == 5'000);
  CHECK(firewall->stats().repairs == 0);
}

TEST_CASE_FIXTURE(Kernel, "a list past the cap is refused and leaves what was there") {
  start("[caps]\nmanual_blocks = 1000");
  auto blocks = many_addresses(2'001);
  const std::array earlier{ManualBlock{blocks[0].address, Clock::now() + 5h + 30min}};
  REQUIRE(firewall->block(earlier));
  CHECK(firewall->block(blocks).error().contains("caps.manual_blocks"));
  REQUIRE(firewall->flush());
  CHECK(set("manual_v4").contains("expires 5h"));
  CHECK_FALSE(holds(manual_id(blocks[1].address)));
  CHECK(firewall->stats().set_overflows == 1);
}

TEST_CASE_FIXTURE(Kernel, "thousands of trusted prefixes fit") {
  std::string trusted;
  for (int i = 1; i <= 2'000; ++i) trusted += fmt::format("\"2001:db8:{:x}::/64\",", i);
  start("trusted = [" + trusted + "]");
  CHECK(set("trusted_v6").contains("2001:db8:7d0::/64"));
  configure(R"(trusted = ["2001:db8::/32"])");
  CHECK(set("trusted_v6").contains("2001:db8::/32"));
  CHECK(firewall->stats().netlink_errors == 0);
}

TEST_CASE_FIXTURE(Kernel, "trunks, the gate and the mode follow the configuration") {
  start();
  const auto block = block_of(endpoint("198.51.100.7:5070"), 1h);
  firewall->blocked(block);
  configure("", kAllSystemLimits,
            "realms = ['acme.example']\n[devices.pbx]\naddresses = ['203.0.113.7']");
  CHECK(set("trunk_v4").contains("203.0.113.7"));
  CHECK(table().contains("numgen inc mod 300 "));
  configure("", "[system.per_minute]\nregistrations = 301");
  CHECK(table().contains("numgen inc mod 301 "));
  CHECK_FALSE(table().contains("203.0.113.7"));

  configure("mode = 'observe'");
  CHECK(nft("list ruleset").empty());
  configure("");
  CHECK(holds(BlockKey::of(block)));
  CHECK_FALSE(table().contains("chain gate"));
  CHECK(firewall->stats().netlink_errors == 0);
}

TEST_CASE_FIXTURE(Kernel, "only a long block or a stranger's costs a TCP connection") {
  start();
  const auto tcp = [](std::string_view text) { return endpoint(text, net::Transport::tcp); };
  for (const auto& phone : {tcp("198.51.100.1:1001"), tcp("198.51.100.1:1002")}) {
    firewall->registration_changed({phone}, Clock::now() + 1h);
  }
  auto pause = block_of(tcp("198.51.100.1:1003"), 60s);
  pause.cause = policy::Cause::crowd;
  for (const auto& block :
       {block_of(tcp("198.51.100.1:1001"), 60s), pause, block_of(tcp("198.51.100.1:1002"), 10min),
        block_of(tcp("198.51.100.1:1004"), 60s)}) {
    firewall->blocked(block);
  }
  REQUIRE(firewall->flush());
  const std::string closing = set("closing_v4");
  CHECK_FALSE(closing.contains("1001"));
  CHECK(closing.contains("1002"));
  CHECK_FALSE(closing.contains("1003"));
  CHECK(closing.contains("1004"));
}

TEST_CASE_FIXTURE(Kernel, "the next run finds the blocks of the last, and no gate between") {
  start("", kAllSystemLimits);
  const auto block = block_of(endpoint("[2001:db8::7]:5070"), 1h, Drops::invite);
  firewall->blocked(block);
  CHECK(eventually([] { return set("gate_lease").contains("udp"); }));
  open("", kAllSystemLimits);
  CHECK_FALSE(set("gate_lease").contains("udp"));

  const auto leftovers = firewall->take_leftovers();
  REQUIRE(leftovers.size() == 1);
  CHECK(leftovers[0].target == block.target);
  CHECK(leftovers[0].drops == Drops::invite);
  CHECK(std::chrono::abs(leftovers[0].expires - block.expires) < 1min);
  REQUIRE(firewall->start());
  CHECK(holds(BlockKey::of(block)));
  CHECK(eventually([] { return set("gate_lease").contains("udp"); }));
  CHECK(firewall->stats().netlink_errors == 0);
}

TEST_CASE_FIXTURE(Kernel, "saved state may be larger than the queue") {
  open("[caps]\nqueue = 1024");
  for (std::uint16_t port = 1; port <= 5'000; ++port) {
    firewall->registration_changed({{prefix("198.51.100.7").first, port}}, Clock::now() + 1h);
  }
  REQUIRE(firewall->start());
  CHECK(firewall->stats().elements == 5'000);
  CHECK(firewall->stats().queue_overflows == 0);
}

TEST_CASE_FIXTURE(Kernel, "the table has one owner at a time") {
  start();
  CHECK(Firewall::open({}).error().contains("already running"));
  CHECK_FALSE(remove_table().has_value());
  firewall.reset();
  CHECK(remove_table().value());
  CHECK_FALSE(remove_table().value());
}

}  // namespace
}  // namespace sipsieve::firewall::testing
