#pragma once

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "sipsieve/base/text.hpp"

namespace sipsieve::events {

// Events of each type have other members. One that is missing or null reads as empty.
inline std::string member_text(const nlohmann::json& event, const char* key) {
  const auto found = event.find(key);
  if (found == event.end() || found->is_null()) return {};
  return printable(found->is_string() ? found->get<std::string>() : found->dump(), 2000);
}

inline double member_number(const nlohmann::json& event, const char* key) {
  const auto found = event.find(key);
  return found != event.end() && found->is_number() ? found->get<double>() : 0;
}

// The member between `before` and `after`, or nothing.
inline std::string clause(const nlohmann::json& event, std::string_view before, const char* key,
                          std::string_view after = {}) {
  const std::string text = member_text(event, key);
  return text.empty() ? "" : fmt::format("{}{}{}", before, text, after);
}

}  // namespace sipsieve::events
