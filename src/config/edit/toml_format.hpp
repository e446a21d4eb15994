#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string>
#include <vector>

// Writes JSON values as TOML.
namespace sipsieve::config {

using KeyPath = std::vector<std::string>;

std::string format_key(std::span<const std::string> path);  // dotted
std::string format_value(const nlohmann::json& value);      // on one line
// The same, but a long list has a line for each item.
std::string format_statement_value(const nlohmann::json& value);
std::string format_document(const nlohmann::json& table);

// Values before tables, and each in the order in which the manual has them.
std::vector<std::string> keys_in_order(const nlohmann::json& table);

// With \U escapes in place of all that is not ASCII, for a file in a legacy encoding.
std::string escape_unicode(std::string_view toml);

}  // namespace sipsieve::config
