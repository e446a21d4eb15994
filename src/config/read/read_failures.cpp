// The [failures] section of the system document or of an account's.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "config/read/readers.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr Duration kLongestFailureWindow = 7 * 24h;
constexpr Duration kLongestFailureBlock = 365 * 24h;
constexpr std::size_t kMostFailureSteps = 32;
// Each is looked for in every stranger's request.
constexpr std::size_t kMostUserAgents = 200;
// Anything shorter is part of many a real phone's name.
constexpr std::size_t kShortestUserAgent = 3;
constexpr std::size_t kLongestUserAgent = 100;

std::optional<std::uint32_t> read_failure_count(const Field& field) {
  return field.limit(1, FailureLimits::kMostFailures);
}

std::vector<std::string> read_user_agents(const Field& list) {
  std::vector<std::string> parts;
  const std::vector<Field> items = list.items();
  if (items.size() > kMostUserAgents) {
    list.error(fmt::format("can have at most {} entries", kMostUserAgents));
    return parts;
  }
  for (const Field& item : items) {
    const auto text = item.text();
    if (!text) continue;
    std::string part = ascii_lower(trim(*text));
    if (part.size() < kShortestUserAgent || printable(part, kLongestUserAgent) != part) {
      item.expected(fmt::format(R"({} to {} printable bytes of a User-Agent, such as "sipvicious")",
                                kShortestUserAgent, kLongestUserAgent));
      continue;
    }
    if (part.find_first_of("*|^") != std::string::npos) {
      item.warning(fmt::format("{} is looked for as it stands: this list takes no patterns",
                               in_quotes(part)));
    }
    if (std::ranges::count(parts, part) == 0) parts.push_back(std::move(part));
  }
  return parts;
}

}  // namespace

std::vector<Duration> read_durations(const Field& list, Duration longest) {
  std::vector<Duration> steps;
  for (const Field& item : list.items()) {
    if (const auto step = item.duration(1s, longest)) steps.push_back(*step);
  }
  if (list.items().empty()) list.error("needs at least one duration");
  if (!std::ranges::is_sorted(steps)) list.error("must run from the shortest to the longest");
  return steps;
}

std::optional<StoredFailures> read_failures(const Field& table) {
  if (!table.has_only(kFailureKeys)) return std::nullopt;
  StoredFailures stored;
  for (std::size_t i = 0; i < kFailureKeys.size(); ++i) {
    if (const Field field = table[kFailureKeys[i]]) stored.lines[i] = field.line();
  }
  FailureLimits& values = stored.values;
  assign(values.wrong_passwords, read_failure_count(table["wrong_passwords"]));
  assign(values.probes, read_failure_count(table["probes"]));
  assign(values.within, table["within"].duration(1s, kLongestFailureWindow));
  if (const Field list = table["durations"]) {
    values.durations = read_durations(list, kLongestFailureBlock);
    if (values.durations.size() > kMostFailureSteps) {
      list.error(fmt::format("can have at most {} durations", kMostFailureSteps));
    }
  }
  values.user_agents = read_user_agents(table["user_agents"]);
  return stored;
}

}  // namespace sipsieve::config
