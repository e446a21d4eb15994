#pragma once

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "cli/client/fields.hpp"
#include "cli/output/console.hpp"

// A count against its limit, as `explain` and `top` show it.
namespace sipsieve::cli {

// Nothing where there is no limit.
inline std::optional<double> share_of_limit(const nlohmann::json& counter) {
  if (field(counter, "allowed").is_null()) return std::nullopt;
  const double allowed = real(counter, "allowed");
  return allowed > 0 ? real(counter, "count") / allowed : real(counter, "count");
}

inline std::string percent(std::optional<double> share) {
  return share ? fmt::format("{:.0f}%", *share * 100) : "";
}

inline Style share_style(std::optional<double> share) {
  if (share >= 1.0) return Style::bad;
  return share >= 0.7 ? Style::warning : Style::plain;
}

}  // namespace sipsieve::cli
