#include "sipsieve/events/moment.hpp"

#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <optional>
#include <string>
#include <utility>

#include "sipsieve/base/text.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::events {
namespace {

namespace chrono = std::chrono;
using Moment = chrono::system_clock::time_point;

constexpr int kLastYear = 2200;  // the clock's range

int digits_value(const std::string& digits) { return digits.empty() ? 0 : std::stoi(digits); }

Duration fraction_value(const std::string& digits) {
  return chrono::nanoseconds{digits_value((digits + "000000000").substr(0, 9))};
}

std::tm local_day(Moment moment) {
  const std::time_t seconds = chrono::system_clock::to_time_t(moment);
  std::tm parts{};
  ::localtime_r(&seconds, &parts);
  return {.tm_mday = parts.tm_mday, .tm_mon = parts.tm_mon, .tm_year = parts.tm_year};
}

Moment from_local(std::tm parts) {
  parts.tm_isdst = -1;
  return chrono::system_clock::from_time_t(std::mktime(&parts));
}

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};

// Takes a date off `text`, in a form that cannot be read in two ways. One without a year is the
// last such day up to `today`.
std::optional<chrono::year_month_day> take_date(re2::StringPiece& text, const std::tm& today) {
  int year = 0;
  unsigned month = 0;
  unsigned day = 0;
  if (RE2::Consume(&text, R"((\d{4})[-/.](\d\d?)[-/.](\d\d?))", &year, &month, &day) ||
      RE2::Consume(&text, R"((\d{4})(\d\d)(\d\d))", &year, &month, &day) ||
      RE2::Consume(&text, R"((\d\d?)\.(\d\d?)\.(\d{4}))", &day, &month, &year)) {
    return chrono::year{year} / chrono::month{month} / chrono::day{day};
  }
  std::string name;
  std::string year_digits;
  re2::StringPiece rest = text;
  if (!RE2::Consume(&rest, R"((\d\d?)[- ]([a-z]{3,})(?:[- ](\d{4}))?)", &day, &name,
                    &year_digits) &&
      !RE2::Consume(&rest, R"(([a-z]{3,}) +(\d\d?)\b(?:,? (\d{4}))?)", &name, &day, &year_digits)) {
    return std::nullopt;
  }
  const auto* named =
      std::ranges::find_if(kMonths, [&](auto each) { return each.starts_with(name); });
  if (named == kMonths.end()) return std::nullopt;
  text = rest;
  month = static_cast<unsigned>(named - kMonths.begin()) + 1;
  const bool is_ahead =
      std::pair<int, int>(month - 1, day) > std::pair{today.tm_mon, today.tm_mday};
  year =
      year_digits.empty() ? today.tm_year + 1900 - (is_ahead ? 1 : 0) : digits_value(year_digits);
  return chrono::year{year} / chrono::month{month} / chrono::day{day};
}

// Takes a date, or a word for one, off `text`.
Result<std::optional<std::tm>> take_day(re2::StringPiece& text, Moment now) {
  std::tm day = local_day(now);
  if (RE2::Consume(&text, "today")) return day;
  if (RE2::Consume(&text, "yesterday")) {
    --day.tm_mday;
    return day;
  }
  if (RE2::Consume(&text, "tomorrow")) {
    ++day.tm_mday;
    return day;
  }
  re2::StringPiece rest = text;
  RE2::Consume(&rest, "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +");
  const auto date = take_date(rest, day);
  if (!date) return std::nullopt;
  text = rest;
  const int year = static_cast<int>(date->year());
  const auto month = static_cast<unsigned>(date->month());
  const auto day_of_month = static_cast<unsigned>(date->day());
  if (!date->ok()) {
    return failure("there is no day {}-{:02}-{:02}", year, month, day_of_month);
  }
  if (year < 1970 || year > kLastYear) return failure("expected a year from 1970 to {}", kLastYear);
  return std::tm{.tm_mday = static_cast<int>(day_of_month),
                 .tm_mon = static_cast<int>(month) - 1,
                 .tm_year = year - 1900};
}

std::optional<Moment> at_time_of_day(std::tm day, re2::StringPiece text) {
  std::string seconds;
  std::string fraction;
  std::string zone;
  std::string zone_hours;
  std::string zone_minutes;
  if (!RE2::FullMatch(
          text,
          R"((?:t| +)?(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)? *(z|utc|gmt|[-+]([01]\d)(?::?([0-5]\d))?)?)",
          &day.tm_hour, &day.tm_min, &seconds, &fraction, &zone, &zone_hours, &zone_minutes)) {
    return std::nullopt;
  }
  day.tm_sec = digits_value(seconds);
  if (day.tm_hour * 1h + day.tm_min * 1min + day.tm_sec * 1s > 24h) return std::nullopt;
  if (zone.empty()) return from_local(day) + fraction_value(fraction);
  const Duration ahead = digits_value(zone_hours) * 1h + digits_value(zone_minutes) * 1min;
  return chrono::system_clock::from_time_t(::timegm(&day)) + fraction_value(fraction) +
         (zone.starts_with('-') ? ahead : -ahead);
}

}  // namespace

bool is_date_in_digits(std::string_view text) {
  return text.size() == 8 &&
         RE2::FullMatch(std::string{text}, R"(20\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))");
}

Result<Moment> parse_moment(std::string_view text, DayEdge edge, Moment now) {
  std::string lower = ascii_lower(trim(text));
  if (lower == "now") return now;
  // As 2026-01-31T12:00:00Z, without its punctuation.
  RE2::Replace(&lower, R"(^(\d{8}t\d\d)(\d\d)(\d\d))", R"(\1:\2:\3)");
  std::string_view span_text = lower;
  if (span_text.starts_with('-')) span_text.remove_prefix(1);
  if (span_text.ends_with(" ago")) span_text.remove_suffix(4);
  const auto span = config::parse_duration(span_text);
  const bool is_date = is_date_in_digits(lower);
  if (span && !is_date) return now - *span;

  // As seconds before now, a Unix time would be longer than any duration.
  std::int64_t seconds = 0;
  std::string fraction;
  if (!is_date && RE2::FullMatch(lower, R"(@?([1-6]?\d{1,9})(?:\.(\d+))?)", &seconds, &fraction)) {
    return Moment{seconds * 1s + fraction_value(fraction)};
  }

  re2::StringPiece rest{lower};
  auto day = take_day(rest, now);
  if (!day) return std::unexpected(day.error());
  if (*day && rest.empty()) {
    if (edge == DayEdge::start) return from_local(**day);
    ++(*day)->tm_mday;
    return from_local(**day) - 1us;
  }
  if (const auto moment = at_time_of_day(day->value_or(local_day(now)), rest)) return *moment;
  return failure(
      R"(expected a duration such as 1h, or a date such as 2026-01-31 or "2026-01-31 12:00", found "{}")",
      printable(text, 60));
}

}  // namespace sipsieve::events
