#pragma once

#include <nlohmann/json_fwd.hpp>

#include "cli/output/console.hpp"

namespace sipsieve::cli {

// The counters in an answer of /v2/explain, with a mark on each limit that one of its blocks names.
void print_explained_counters(const Console& console, const nlohmann::json& found);

}  // namespace sipsieve::cli
