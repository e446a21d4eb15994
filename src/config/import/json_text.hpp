#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>
#include <vector>

#include "config/read/fault_list.hpp"

namespace sipsieve::config {

// The JSON values of a file that has one, or several in a row. None after an error.
std::vector<nlohmann::json> parse_json_values(std::string_view bytes, FaultList& report);

}  // namespace sipsieve::config
