#include "cli/output/console.hpp"

#include <unistd.h>

#include <array>
#include <cstdlib>
#include <iostream>
#include <nlohmann/json.hpp>

namespace sipsieve::cli {
namespace {

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

Console Console::standard() {
  const bool capable = environment("TERM") != "dumb";
  const bool terminal = capable && ::isatty(STDOUT_FILENO) == 1;
  return {.out = std::cout,
          .err = std::cerr,
          .out_is_terminal = terminal,
          .err_is_terminal = capable && ::isatty(STDERR_FILENO) == 1,
          .colour = terminal && environment("NO_COLOR").empty()};
}

std::string Console::paint(Style style, std::string_view text) const {
  constexpr std::array<int, 6> kCodes{0, 1, 2, 32, 33, 31};
  if (!colour || style == Style::plain || text.empty()) return std::string{text};
  return fmt::format("\x1b[{}m{}\x1b[0m", kCodes.at(std::to_underlying(style)), text);
}

void Console::json(const nlohmann::json& value) const {
  out << value.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
}

std::string compact(const nlohmann::json& value) {
  return value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace sipsieve::cli
