#pragma once

#include <fmt/core.h>

#include <expected>
#include <string>
#include <utility>

namespace sipsieve {

// A value, or one line for the operator that names the cause.
template <typename T = void>
using Result = std::expected<T, std::string>;

template <typename... Args>
std::unexpected<std::string> failure(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace sipsieve
