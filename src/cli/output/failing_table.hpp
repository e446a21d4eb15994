#pragma once

#include <nlohmann/json_fwd.hpp>

#include "cli/output/text_table.hpp"

// The names that keep failing, in the same columns for every command.
namespace sipsieve::cli {

TextTable failing_table();
void add_failing_row(TextTable& table, const nlohmann::json& name);

}  // namespace sipsieve::cli
