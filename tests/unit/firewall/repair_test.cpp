#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <sys/socket.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "firewall/nft/netlink.hpp"
#include "kernel.hpp"

namespace sipsieve::firewall::testing {
namespace {

constexpr const char* kOneSystemLimit = "[system.per_second]\ninvites = 5";

// The listing without what changes as time passes, and in no particular order.
std::vector<std::string> shape_of_table() {
  std::vector<std::string> lines;
  std::istringstream listing{Kernel::table()};
  for (std::string line; std::getline(listing, line);) {
    if (!line.contains("expires")) lines.push_back(line);
  }
  std::ranges::sort(lines);
  return lines;
}

TEST_CASE_FIXTURE(Kernel, "whatever another program does to the table is undone") {
  start("trusted = ['192.0.2.0/24']", kOneSystemLimit);
  const auto block = block_of(endpoint("198.51.100.7:5070"), 1h);
  firewall->blocked(block);
  REQUIRE(firewall->flush());
  const auto shape = shape_of_table();

  for (const std::string changes : {
           "flush ruleset",
           "delete table inet sipsieve",
           "flush table inet sipsieve",
           "flush chain inet sipsieve sip_v4",
           "flush chain inet sipsieve prerouting; delete chain inet sipsieve prerouting",
           "insert rule inet sipsieve prerouting accept",
           "add chain inet sipsieve prerouting { policy drop; }",
           "add chain inet sipsieve extra { type filter hook input priority 0; policy drop; }",
           "add table inet sipsieve { flags dormant; }",
           "delete element inet sipsieve endpoint_all_v4 { 198.51.100.7 . udp . 5070 }",
           "flush set inet sipsieve endpoint_all_v4",
           "flush set inet sipsieve sip_ports",
           "delete element inet sipsieve trusted_v4 { 192.0.2.0/24 }",
           "add element inet sipsieve trusted_v4 { 198.51.100.0/24 }",
           "add element inet sipsieve manual_v4 { 203.0.113.9 }",
           "add element inet sipsieve manual_v4 { 203.0.113.9 }; flush table inet sipsieve",
           "flush ruleset; table inet sipsieve { set verified_v4 { type mark; }; }",
       }) {
    CAPTURE(changes);
    const auto repairs = firewall->stats().repairs;
    REQUIRE(nft(changes).empty());
    REQUIRE(eventually([&] {
      return firewall->stats().repairs > repairs && holds(BlockKey::of(block)) &&
             shape_of_table() == shape;
    }));
  }
  CHECK(firewall->stats().in_sync);
}

TEST_CASE_FIXTURE(Kernel, "a restart rewrites only the address sets whose contents changed") {
  start("trusted = ['192.0.2.0/25', '192.0.2.128/26', '255.0.0.0/8', '2001:db8::/48']");
  auto news = Netlink::open(NETLINK_NETFILTER).value();
  const int group = NFNLGRP_NFTABLES;
  REQUIRE(::setsockopt(news.fd(), SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group, sizeof group) == 0);

  start("trusted = ['192.0.2.0/25', '192.0.2.128/26', '255.0.0.0/8', '2001:db8::/56']");

  std::set<std::string> rewritten;
  while (!news.receive([&](const nlmsghdr& message) {
    if (NFNL_MSG_TYPE(message.nlmsg_type) != NFT_MSG_NEWSETELEM) return;
    rewritten.emplace(Attributes{message}[NFTA_SET_ELEM_LIST_SET].text());
  })) {
  }
  CHECK(rewritten == std::set<std::string>{"trusted_v6"});
  CHECK(set("trusted_v6").contains("2001:db8::/56"));
}

TEST_CASE_FIXTURE(Kernel, "a saved ruleset that is loaded later brings no old block back") {
  start();
  const auto block = block_of(endpoint("198.51.100.7:5070"), 1h);
  firewall->blocked(block);
  REQUIRE(firewall->flush());
  const std::string saved = table();
  firewall->ended(block, policy::Sink::End::lifted, 0);
  REQUIRE(firewall->flush());
  REQUIRE(eventually([&] { return firewall->stats().elements == 0; }));

  REQUIRE(nft("flush ruleset\n" + saved).empty());
  CHECK(eventually([&] { return !holds(BlockKey::of(block)); }));
}

TEST_CASE_FIXTURE(Kernel, "other tables are neither touched nor a reason to repair") {
  start();
  REQUIRE(nft("table ip sipsieve { chain sip_v4 { accept; }; }\n"
              "table inet filter { set manual_v4 { type ipv4_addr; }; chain other { drop; }; }")
              .empty());
  const std::string others = "list table ip sipsieve\nlist table inet filter";
  const std::string before = nft(others);
  REQUIRE(firewall->flush());
  CHECK(firewall->stats().repairs == 0);

  nft("flush table inet sipsieve");
  REQUIRE(eventually([] { return table().contains("goto sip_v4"); }));
  firewall.reset();
  REQUIRE(remove_table());
  CHECK(nft(others) == before);
}

TEST_CASE_FIXTURE(Kernel, "a table that cannot be written is reported, and retried until it can") {
  start();
  const auto block = block_of(endpoint("198.51.100.7:5070"), 1h);
  const std::array manual{ManualBlock{prefix("203.0.113.9")}};
  {
    // Only the program that made a table with this flag may change it, for as long as it runs.
    const auto close = [](std::FILE* stream) { ::pclose(stream); };
    const std::unique_ptr<std::FILE, decltype(close)> owner{
        ::popen("/usr/sbin/nft -i >/dev/null", "w")};
    std::fputs("delete table inet sipsieve; add table inet sipsieve { flags owner; }\n",
               owner.get());
    std::fflush(owner.get());
    REQUIRE(eventually([&] { return !firewall->stats().in_sync; }));
    CHECK(firewall->stats().netlink_errors > 0);
    CHECK(firewall->block(manual).error().contains("refused"));
    firewall->blocked(block);
  }
  REQUIRE(eventually([&] { return firewall->stats().in_sync; }));
  CHECK(holds(BlockKey::of(block)));
  CHECK_FALSE(table().contains("203.0.113.9"));
}

}  // namespace
}  // namespace sipsieve::firewall::testing
