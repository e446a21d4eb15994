#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>
#include <vector>

// The log may wait for its reader, so the capture thread never calls it.
namespace sipsieve::log {

enum class Level { debug, info, warning, error };

// Journal fields, by names in capitals.
using Fields = std::vector<std::pair<std::string, std::string>>;

// Writes one line, whatever `message` holds.
void write(Level level, std::string_view message, const Fields& fields = {});

template <typename... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::info, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void warning(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::warning, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::error, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace sipsieve::log
