#include "api/tier_stats.hpp"

#include <doctest/doctest.h>

namespace sipsieve::api {
namespace {

TEST_CASE("the statistics are sorted by value, and the filter keeps to the second list") {
  const std::vector<policy::TierBucket> buckets{{"1001@acme.example", "INVITE", 9, 30s},
                                                {"2001:db8::/64", "OPTIONS", 0, 11min},
                                                {"192.0.2.7", "INVITE", 10, 10min}};
  CHECK(tier_stats_csv(buckets, std::chrono::system_clock::time_point{1000min}, 10) ==
        "#<username>:<command>, <available tokens>\n"
        "2001:db8::/64:OPTIONS, 0\n"
        "1001@acme.example:INVITE, 9\n"
        "192.0.2.7:INVITE, 10\n"
        "#<username>:<command>, <timestamp>, <delta minutes> ## deltaMinutesFilter=10\n"
        "192.0.2.7:INVITE, 990, 10\n"
        "1001@acme.example:INVITE, 1000, 0\n");
}

TEST_CASE("a user name neither breaks a row nor becomes a formula") {
  const std::map<std::string, std::string> rows{{"=1+1", "%3D1+1"},
                                                {"+49@x", "%2B49@x"},
                                                {"-1", "%2D1"},
                                                {"@SUM(A1)", "%40SUM%28A1%29"},
                                                {"\t=1", "%09%3D1"},
                                                {"#x", "%23x"},
                                                {"a, \"b\";\r\nc", "a%2C%20%22b%22%3B%0D%0Ac"}};
  for (const auto& [user, shown] : rows) {
    CHECK(tier_stats_csv({{user, "INVITE", 1, 0s}}, {}, {})
              .contains(fmt::format("\n{}:INVITE, 1\n", shown)));
  }
}

}  // namespace
}  // namespace sipsieve::api
