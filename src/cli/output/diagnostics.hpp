#pragma once

#include <nlohmann/json.hpp>

#include "cli/output/console.hpp"
#include "sipsieve/config/diagnostic.hpp"

namespace sipsieve::cli {

inline nlohmann::json diagnostics_json(const config::Diagnostics& diagnostics) {
  using nlohmann::json;
  json list = json::array();
  for (const auto& each : diagnostics) {
    list.push_back({{"file", each.file},
                    {"line", each.line != 0 ? json(each.line) : json()},
                    {"key", each.key.empty() ? json() : json(each.key)},
                    {"message", each.message}});
  }
  return list;
}

inline void warn_of(const Console& console, const config::Diagnostics& warnings) {
  for (const auto& warning : warnings) console.warn("{}", config::to_string(warning));
}

}  // namespace sipsieve::cli
