#pragma once

#include <fmt/chrono.h>

#include <chrono>
#include <string>

namespace sipsieve::http {

// Such as 2026-01-31T12:00:00Z.
inline std::string timestamp_now() {
  const auto now = std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
  return fmt::format("{:%Y-%m-%dT%H:%M:%SZ}", fmt::gmtime(now));
}

}  // namespace sipsieve::http
