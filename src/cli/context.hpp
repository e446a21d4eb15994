#pragma once

#include <cstdint>
#include <expected>
#include <filesystem>
#include <string>
#include <utility>

#include "cli/output/console.hpp"
#include "sipsieve/base/result.hpp"

namespace sipsieve::cli {

enum class Exit : std::uint8_t { done = 0, failed = 1, invalid = 2 };

struct CommandError {
  Exit status = Exit::failed;
  std::string message;  // empty where the command has said it already
};

template <typename T = void>
using Outcome = std::expected<T, CommandError>;

template <typename... Args>
std::unexpected<CommandError> failed(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(
      CommandError{Exit::failed, fmt::format(format, std::forward<Args>(args)...)});
}

// Wrong usage or an invalid configuration.
template <typename... Args>
std::unexpected<CommandError> invalid(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(
      CommandError{Exit::invalid, fmt::format(format, std::forward<Args>(args)...)});
}

// What every command is given.
struct Context {
  Console console;
  std::filesystem::path settings_file;
  bool settings_named = false;  // by -c, so that it must exist
  bool json = false;
};

}  // namespace sipsieve::cli
