#include "sipsieve/lists/ranges.hpp"

#include <doctest/doctest.h>

#include <cstdint>
#include <random>
#include <vector>

namespace sipsieve::lists {
namespace {

net::Address nth_address(std::uint32_t n) { return net::Address::v4(0xc000'0200 + n); }

TEST_CASE("a range less some holes is exactly the addresses that it should be") {
  std::mt19937 random{1};
  const auto pick = [&] { return static_cast<std::uint32_t>(random() % 256); };
  for (int round = 0; round < 100; ++round) {
    const auto [first, last] = std::minmax({pick(), pick()});
    const net::PrefixSet holes{{net::Prefix::of(nth_address(pick()), 128 - round % 7),
                                net::Prefix::of(nth_address(pick()))}};
    std::vector<net::Prefix> range;
    std::vector<net::Prefix> left;
    cover_range(nth_address(first), nth_address(last), range);
    for (const net::Prefix& piece : range) subtract(piece, holes, left);

    const net::PrefixSet set{left};
    int wrong = 0;
    for (std::uint32_t n = 0; n < 256; ++n) {
      const bool wanted = n >= first && n <= last && !holes.contains(nth_address(n));
      wrong += set.contains(nth_address(n)) != wanted ? 1 : 0;
    }
    CHECK(wrong == 0);
    CHECK(range.size() <= 14);
  }
}

TEST_CASE("an IPv6 range around the mapped addresses takes in no IPv4") {
  std::vector<net::Prefix> pieces;
  cover_range(*net::parse_address("::fffe:0:1"), *net::parse_address("::1:0:0:0"), pieces);
  subtract(*net::parse_prefix("::/8"), net::PrefixSet{{*net::parse_prefix("::fffe:0:1")}}, pieces);
  CHECK_FALSE(net::PrefixSet{pieces}.contains(nth_address(1)));
}

}  // namespace
}  // namespace sipsieve::lists
