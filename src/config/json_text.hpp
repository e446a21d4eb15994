#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "report.hpp"

namespace sipsieve::config {

// The JSON values of a text that has one, or several in a row. None after an error.
std::vector<nlohmann::json> parse_json_values(const std::string& text, Report& report);

}  // namespace sipsieve::config
