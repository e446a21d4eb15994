#include "sipsieve/net/address.hpp"

#include <doctest/doctest.h>

#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::net {

TEST_CASE("addresses, prefixes and endpoints read back as they are written") {
  for (const char* text : {"192.0.2.1", "192.0.2.0/24", "0.0.0.0/0", "2001:db8:1:2::/64", "::/0"}) {
    CHECK(to_string(parse_prefix(text).value()) == text);
  }
  CHECK(to_string(parse_prefix("192.0.2.77/24").value()) == "192.0.2.0/24");
  CHECK(to_string(parse_endpoint("[2001:DB8::1]:5060").value()) == "[2001:db8::1]:5060");
}

TEST_CASE("a bad address is quoted in its error") {
  CHECK(parse_prefix("192.0.2.256").error() == "\"192.0.2.256\" is not an IP address");
  CHECK(parse_prefix("192.0.2.0/33").error().contains("from 0 to 32"));
  CHECK_FALSE(parse_prefix("192.0.2.0/"));
  CHECK_FALSE(parse_endpoint("2001:db8::1:5060"));
  CHECK_FALSE(parse_endpoint("192.0.2.1:65536"));
}

TEST_CASE("a prefix set merges nested prefixes and keeps the families apart") {
  const auto prefix = [](const char* text) { return parse_prefix(text).value(); };
  const PrefixSet set{{prefix("192.0.2.9"), prefix("::/0"), prefix("192.0.2.0/24")}};
  CHECK(set.prefixes() == std::vector{prefix("192.0.2.0/24"), prefix("::/0")});
  CHECK(set.contains(prefix("192.0.2.255").first));
  CHECK(set.contains(prefix("2001:db8::1").first));
  CHECK_FALSE(set.contains(prefix("192.0.3.0").first));
  CHECK(set.find_overlap(prefix("192.0.0.0/16")) == prefix("192.0.2.0/24"));
  CHECK_FALSE(set.find_overlap(prefix("198.51.100.0/24")));
}

}  // namespace sipsieve::net
