#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <ostream>
#include <string>
#include <string_view>
#include <utility>

namespace sipsieve::cli {

enum class Style : std::uint8_t { plain, bold, dim, good, warning, bad };

// Results go to `out`; warnings, progress and errors go to `err`.
struct Console {
  static Console standard();

  std::string paint(Style style, std::string_view text) const;

  template <typename... Args>
  void line(fmt::format_string<Args...> format, Args&&... args) const {
    out << fmt::format(format, std::forward<Args>(args)...) << '\n';
  }
  template <typename... Args>
  void warn(fmt::format_string<Args...> format, Args&&... args) const {
    err << "warning: " + fmt::format(format, std::forward<Args>(args)...) + '\n';
  }
  void json(const nlohmann::json& value) const;

  std::ostream& out;
  std::ostream& err;
  bool out_is_terminal = false;
  bool err_is_terminal = false;
  bool colour = false;
};

// On one line. Bytes that are not UTF-8 are replaced.
std::string compact(const nlohmann::json& value);

}  // namespace sipsieve::cli
