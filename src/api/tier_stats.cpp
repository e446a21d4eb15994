#include "api/tier_stats.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "sipsieve/http/http.hpp"

namespace sipsieve::api {
namespace {

// Escapes as a SIP URI does, which leaves no separator, quote or line end, and nothing in front
// that a spreadsheet would take for a formula.
std::string csv_name(std::string_view text) {
  std::string name;
  for (const char c : text) {
    if (name.empty() && c == '-') {
      name += "%2D";
    } else if (c == ':' || (!name.empty() && std::string_view{"@+/"}.contains(c))) {
      name += c;
    } else {
      name += http::percent_encode({&c, 1});
    }
  }
  return name;
}

}  // namespace

std::string tier_stats_csv(std::vector<policy::TierBucket> buckets,
                           std::chrono::system_clock::time_point now,
                           std::optional<std::size_t> filter) {
  const auto key = [](const policy::TierBucket& bucket) {
    return csv_name(bucket.user + ':' + bucket.method);
  };
  const auto minute = [](auto time) -> std::int64_t { return time.time_since_epoch() / 1min; };

  std::string csv = "#<username>:<command>, <available tokens>\n";
  std::ranges::sort(buckets, {}, [](const policy::TierBucket& b) {
    return std::tie(b.tokens, b.user, b.method);
  });
  for (const policy::TierBucket& bucket : buckets)
    csv += fmt::format("{}, {}\n", key(bucket), bucket.tokens);

  csv += "#<username>:<command>, <timestamp>, <delta minutes>";
  csv += filter ? fmt::format(" ## deltaMinutesFilter={}\n", *filter) : "\n";
  std::ranges::sort(buckets, {}, [](const policy::TierBucket& b) {
    return std::tuple<Duration, std::string_view, std::string_view>{-b.idle, b.user, b.method};
  });
  for (const policy::TierBucket& bucket : buckets) {
    const std::int64_t delta = bucket.idle / 1min;
    if (filter && std::cmp_greater(delta, *filter)) continue;
    csv += fmt::format("{}, {}, {}\n", key(bucket), minute(now) - delta, delta);
  }
  return csv;
}

}  // namespace sipsieve::api
