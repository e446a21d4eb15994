#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::config {

// "90" (seconds), "90s", "1h30m", "10 min", "1.5 hours", "250ms", "7d". From 0 to ten years.
Result<Duration> parse_duration(std::string_view text);

// "1h30m", "10s", "250ms": to the millisecond, in a form that parse_duration reads.
std::string format_duration(Duration span);

// "65536" (bytes), "512 KiB", "32M". Every multiple is a power of 1024.
Result<std::size_t> parse_size(std::string_view text);
std::string format_size(std::size_t bytes);

}  // namespace sipsieve::config
