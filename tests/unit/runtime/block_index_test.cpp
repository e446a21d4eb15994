#include "sipsieve/runtime/blocks/block_index.hpp"

#include <doctest/doctest.h>

#include <array>
#include <utility>

namespace sipsieve::runtime {
namespace {

using policy::Cause;
using policy::Target;
using Names = std::vector<std::string>;

constexpr Instant kStart{1000s};

Target endpoint(std::string_view text) { return Target::of(*net::parse_endpoint(text)); }
Target address(std::string_view text) { return Target::of(*net::parse_prefix(text)); }

void put(BlockIndex& list, policy::Block block, Duration span = 1min) {
  block.expires = kStart + span;
  list.put(std::array{IndexedBlock::of(block)});
}

Names names(const std::vector<IndexedBlock>& blocks) {
  Names found;
  found.reserve(blocks.size());
  for (const IndexedBlock& block : blocks) found.push_back(to_string(block.target));
  return found;
}

TEST_CASE("a block's key reads back, and a mangled one does not") {
  for (const BlockKey& key : {BlockKey{endpoint("198.51.100.7:5070"), policy::Drops::invite},
                              BlockKey{address("2001:db8:1:2::/64")},
                              BlockKey{address("203.0.113.0/24"), policy::Drops::all, true}}) {
    CHECK((parse_block_key(to_string(key)) == key));
  }
  for (const char* text : {"", "198.51.100.7", "198.51.100.7~x~udp~all", "198.51.100.7~1~sctp~all",
                           "198.51.100.7~1~udp~some", "nobody~1~udp~all"}) {
    CHECK_FALSE(parse_block_key(text).has_value());
  }
}

TEST_CASE("filters choose blocks by address, port, cause, account and text") {
  BlockIndex list;
  put(list, {.target = endpoint("198.51.100.7:5070"), .account = "acme", .user_agent = "Scanner"});
  put(list, {.target = endpoint("198.51.100.7:5071"), .cause = Cause::crowd});
  put(list, {.target = address("203.0.113.0/24"), .cause = Cause::manual});
  const auto chosen = [&](const BlockFilter& filter) { return names(list.all(filter, kStart)); };

  CHECK(chosen({.address = address("203.0.113.9").address}) == Names{"203.0.113.0/24"});
  CHECK(chosen({.address = address("198.51.100.7").address, .port = 5071}) ==
        Names{"198.51.100.7:5071/udp"});
  CHECK(chosen({.cause = Cause::crowd}) == Names{"198.51.100.7:5071/udp"});
  CHECK(chosen({.account = "acme"}) == Names{"198.51.100.7:5070/udp"});
  CHECK(chosen({.search = "sCANN"}) == Names{"198.51.100.7:5070/udp"});
  CHECK(chosen({.account = "other"}).empty());
}

TEST_CASE("pages hold every block once, though the next one goes meanwhile") {
  BlockIndex list;
  for (int host = 1; host <= 5; ++host) {
    put(list, {.target = address(fmt::format("198.51.100.{}", host))});
  }
  const BlockPage first = list.page({}, kStart, std::nullopt, 2);
  CHECK(names(first.blocks) == Names{"198.51.100.1", "198.51.100.2"});
  CHECK(first.total == 5);
  REQUIRE(first.next.has_value());

  list.erase(std::array{*first.next});
  const BlockPage second = list.page({}, kStart, first.next, 2);
  CHECK(names(second.blocks) == Names{"198.51.100.4", "198.51.100.5"});
  CHECK_FALSE(second.next.has_value());
}

TEST_CASE("a block leaves the list and its counts when it is over") {
  BlockIndex list;
  put(list, {.target = address("198.51.100.1")}, 10s);
  put(list, {.target = address("198.51.100.2")}, 10s);
  put(list, {.target = address("198.51.100.2")}, 1min);
  const std::size_t alone = std::to_underlying(Cause::alone);

  CHECK(list.expire(kStart + 9s).empty());
  CHECK(names(list.all({}, kStart + 10s)) == Names{"198.51.100.2"});
  CHECK(names(list.expire(kStart + 10s)) == Names{"198.51.100.1"});
  CHECK(list.counts().at(alone) == 1);
  CHECK(list.totals().at(alone) == 3);
}

}  // namespace
}  // namespace sipsieve::runtime
