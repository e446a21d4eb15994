#include "cluster/allowances/allowance_codec.hpp"

#include <algorithm>
#include <charconv>

#include "cluster/changes/fields.hpp"

namespace sipsieve::cluster {
namespace {

// Takes a number and the space after it off `line`.
std::optional<Stamp> take_stamp(std::string_view& line) {
  Stamp stamp = -1;
  const char* end = std::from_chars(line.begin(), line.end(), stamp).ptr;
  line.remove_prefix(static_cast<std::size_t>(end - line.begin()));
  if (stamp < 0 || stamp > kLastStamp || !line.starts_with(' ')) return std::nullopt;
  line.remove_prefix(1);
  return stamp;
}

}  // namespace

std::string encode_allowance(const Allowance& allowance, const Timebase& timebase) {
  const nlohmann::json form{{"address", net::to_string(allowance.address)},
                            {"since", timebase.stamp(allowance.since)},
                            {"lasts", (allowance.expires - allowance.since) / 1us},
                            {"reason", allowance.reason},
                            {"by", allowance.by},
                            {"node", allowance.node}};
  return fmt::format("{} {} {}", allowance.version, timebase.stamp(allowance.kept_until),
                     form.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

Result<Allowance> decode_allowance(std::string_view line, const Timebase& timebase, Instant now) {
  constexpr std::size_t kLongestLine = 16'384;
  constexpr Duration kLongest = 24h * 366 * 10;
  if (line.size() > kLongestLine) return failure("it is too long");
  const auto version = take_stamp(line);
  const auto kept_until = take_stamp(line);
  if (!version || !kept_until) return failure("bad version or time");

  FieldReader fields{line};
  // If the clock was set back, it still lasts no longer than was asked.
  const Instant since = std::min(timebase.instant(fields.number("since", kLastStamp)), now);
  Allowance allowance{.address = fields.parsed("address", net::parse_prefix),
                      .since = since,
                      .expires = since + fields.number("lasts", kLongest / 1us) * 1us,
                      .reason = fields.text("reason"),
                      .by = fields.text("by"),
                      .node = fields.text("node"),
                      .version = *version};
  allowance.kept_until = std::max(timebase.instant(*kept_until), allowance.expires);
  if (!fields.fault().empty()) return failure("bad {}", fields.fault());
  return allowance;
}

}  // namespace sipsieve::cluster
