#include <memory>
#include <vector>

#include "kernel.hpp"

namespace sipsieve::firewall::testing {
namespace {

std::shared_ptr<const net::PrefixSet> list_of(std::initializer_list<std::string_view> entries) {
  std::vector<net::Prefix> prefixes;
  for (const std::string_view entry : entries) prefixes.push_back(prefix(entry));
  return std::make_shared<const net::PrefixSet>(prefixes);
}

TEST_CASE_FIXTURE(Kernel, "a list's new content costs only the difference") {
  start();
  REQUIRE(firewall->set_list("drop", list_of({"192.0.2.1", "192.0.2.2", "2001:db8::/32"})));
  const std::uint64_t before = firewall->stats().updates;

  REQUIRE(firewall->set_list("drop", list_of({"192.0.2.2", "192.0.2.3", "2001:db8::/32"})));

  CHECK(firewall->stats().updates - before == 2);
  CHECK_FALSE(set("list_1_v4").contains("192.0.2.1"));
  CHECK(set("list_1_v4").contains("192.0.2.2"));
  CHECK(set("list_1_v4").contains("192.0.2.3"));
  CHECK(set("list_1_v6_32").contains("2001:db8::"));
}

TEST_CASE_FIXTURE(Kernel, "a list that is withdrawn takes its sets along, and no other list's") {
  start();
  REQUIRE(firewall->set_list("one", list_of({"198.51.100.0/24"})));
  REQUIRE(firewall->set_list("two", list_of({"198.51.100.0/24"})));

  REQUIRE(firewall->set_list("one", list_of({})));

  CHECK(eventually([] { return !table().contains("list_1_v4_24"); }));
  CHECK(set("list_2_v4_24").contains("198.51.100.0"));
}

TEST_CASE_FIXTURE(Kernel, "an earlier run's lists hold until the new run has its own") {
  start();
  REQUIRE(firewall->set_list("drop", list_of({"192.0.2.1"})));

  start();
  CHECK(table().contains("@list_1_v4 "));
  CHECK(set("list_1_v4").contains("192.0.2.1"));
  REQUIRE(firewall->set_list("drop", list_of({"192.0.2.2"})));
  REQUIRE(firewall->remove_earlier_lists());

  CHECK_FALSE(table().contains("192.0.2.1"));
  CHECK(set("list_2_v4").contains("192.0.2.2"));
}

TEST_CASE_FIXTURE(Kernel, "a list is back after another program flushed the ruleset") {
  start();
  REQUIRE(firewall->set_list("drop", list_of({"192.0.2.1"})));

  REQUIRE(nft("flush ruleset").empty());

  CHECK(eventually([] { return set("list_1_v4").contains("192.0.2.1"); }));
}

}  // namespace
}  // namespace sipsieve::firewall::testing
