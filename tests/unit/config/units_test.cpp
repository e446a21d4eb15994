#include "sipsieve/config/units.hpp"

#include "fixtures.hpp"

namespace sipsieve::config::testing {

TEST_CASE("durations are read as people write them") {
  const std::map<std::string, Duration> cases{
      {"90", 90s},       {"90s", 90s},      {"1h30m", 90min}, {"1h 30 min", 90min},
      {"10 min", 10min}, {" 2 Hours ", 2h}, {"1.5h", 90min},  {"0.125", 125ms},
      {"250ms", 250ms},  {"7d", 168h},      {"1 week", 168h}, {"0", 0s},
  };
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    CHECK(parse_duration(entry.first) == entry.second);
    CHECK(parse_duration(format_duration(entry.second)) == entry.second);
  }
  CHECK(format_duration(5430s) == "1h30m30s");
}

TEST_CASE("a duration that could mean two things, or nothing, is refused") {
  for (const std::string text : {"", "h", "1h30", "30m1h", "1h1h", "-5", "1,5h", "1 month", "1e3",
                                 "1:30", "1.2.3s", "99999999999999999999d"}) {
    CAPTURE(text);
    CHECK_FALSE(parse_duration(text));
  }
  CHECK(parse_duration("1,000s").error().contains("ambiguous"));
  CHECK(parse_duration("1.000").error().contains("ambiguous"));
}

TEST_CASE("sizes are powers of 1024") {
  CHECK(parse_size("65536") == 65536);
  CHECK(parse_size("32 MiB") == 32 << 20);
  CHECK(parse_size("512k") == 512 << 10);
  CHECK_FALSE(parse_size("much"));
  CHECK(format_size(16 << 20) == "16 MiB");
}

}  // namespace sipsieve::config::testing
