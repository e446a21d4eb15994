#include "sipsieve/config/units.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <span>

#include "config/read/words.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

struct Unit {
  std::int64_t worth;
  std::array<std::string_view, 6> names;  // the first is the one that is written
};

constexpr std::int64_t kDay = 86'400'000;
constexpr std::int64_t kLongestDuration = 3'660 * kDay;
constexpr std::int64_t kLargestSize = std::int64_t{1} << 40;

// In milliseconds. Weeks are read, never written.
constexpr std::array<Unit, 6> kTimeUnits{{
    {7 * kDay, {"w", "wk", "week", "weeks"}},
    {kDay, {"d", "day", "days"}},
    {3'600'000, {"h", "hr", "hrs", "hour", "hours"}},
    {60'000, {"m", "min", "mins", "minute", "minutes"}},
    {1'000, {"s", "sec", "secs", "second", "seconds"}},
    {1, {"ms", "msec", "millisecond", "milliseconds"}},
}};

constexpr std::array<Unit, 4> kSizeUnits{{
    {1 << 30, {"GiB", "GB", "G"}},
    {1 << 20, {"MiB", "MB", "M"}},
    {1 << 10, {"KiB", "KB", "K"}},
    {1, {"B", "byte", "bytes"}},
}};

std::optional<double> take_decimal(std::string_view& text) {
  const auto digits = take_while(text, [](char c) { return is_digit(c) || c == '.'; });
  double value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
  if (error != std::errc{} || end != digits.end()) return std::nullopt;
  return value;
}

// Adds up terms such as "1h 30 min", largest unit first. A number on its own is worth `bare` each.
std::optional<double> sum_of_terms(std::string_view text, std::span<const Unit> units,
                                   double bare) {
  std::optional<double> sum;
  for (text = trim(text); !text.empty(); text = trim(text)) {
    const auto number = take_decimal(text);
    if (!number) return std::nullopt;
    text = trim(text);
    if (text.empty() && !sum) return *number * bare;
    const std::string_view word = take_while(text, is_letter);
    const auto unit = std::ranges::find_if(units, [word](const Unit& candidate) {
      return std::ranges::any_of(candidate.names,
                                 [word](auto name) { return equal_ignoring_case(name, word); });
    });
    if (word.empty() || unit == units.end()) return std::nullopt;
    sum = sum.value_or(0) + *number * static_cast<double>(unit->worth);
    units = {std::next(unit), units.end()};
  }
  return sum;
}

std::unexpected<std::string> ambiguous_amount(std::string_view text) {
  return failure("{} is ambiguous: write the number without a separator, or in a smaller unit",
                 in_quotes(text));
}

}  // namespace

Result<Duration> parse_duration(std::string_view text) {
  if (has_grouped_digits(text)) return ambiguous_amount(text);
  const auto milliseconds = sum_of_terms(text, kTimeUnits, 1'000);
  if (!milliseconds) {
    return failure(R"({} is not a duration such as 90, "90s", "10 min" or "1h30m")",
                   in_quotes(text));
  }
  if (*milliseconds > kLongestDuration) return failure("{} is over ten years", in_quotes(text));
  return std::chrono::microseconds{std::llround(*milliseconds * 1'000)};
}

std::string format_duration(Duration span) {
  std::int64_t left = std::chrono::round<std::chrono::milliseconds>(span).count();
  std::string out;
  for (const Unit& unit : std::span{kTimeUnits}.subspan(1)) {
    if (left < unit.worth) continue;
    out += fmt::format("{}{}", left / unit.worth, unit.names[0]);
    left %= unit.worth;
  }
  return out.empty() ? "0s" : out;
}

Result<std::size_t> parse_size(std::string_view text) {
  if (has_grouped_digits(text)) return ambiguous_amount(text);
  const auto bytes = sum_of_terms(text, kSizeUnits, 1);
  if (!bytes || *bytes > kLargestSize) {
    return failure(R"({} is not a size such as 65536, "512 KiB" or "32 MiB")", in_quotes(text));
  }
  return static_cast<std::size_t>(*bytes);
}

std::string format_size(std::size_t bytes) {
  for (const Unit& unit : std::span{kSizeUnits}.first(3)) {
    const auto worth = static_cast<std::size_t>(unit.worth);
    if (bytes >= worth && bytes % worth == 0) {
      return fmt::format("{} {}", bytes / worth, unit.names[0]);
    }
  }
  return fmt::format("{} bytes", bytes);
}

}  // namespace sipsieve::config
