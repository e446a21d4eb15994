#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace sipsieve::events {

// Events of each type have other members. One that is missing or null reads as empty.
inline std::string member_text(const nlohmann::json& event, const char* key) {
  const auto found = event.find(key);
  if (found == event.end() || found->is_null()) return {};
  return found->is_string() ? found->get<std::string>() : found->dump();
}

}  // namespace sipsieve::events
