#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

#include "sipsieve/base/result.hpp"

namespace sipsieve::events {

// Which end of a whole day a date without a time stands for.
enum class DayEdge : std::uint8_t { start, end };

// "2026-01-31", "2026-01-31 12:00[:00[.5]]", the same with T, Z or +01:00, "12:00" (today),
// "today", "yesterday", "now", "@1769860800", or a duration before `now`, such as "90" or "1h ago".
// Also "20260131", "31.1.2026", "31 Jan 2026" and "Jan 31". Without a zone it is local time.
Result<std::chrono::system_clock::time_point> parse_moment(
    std::string_view text, DayEdge edge, std::chrono::system_clock::time_point now);

// Whether a number such as 20260131 is a date, and no count of seconds.
bool is_date_in_digits(std::string_view text);

}  // namespace sipsieve::events
