#pragma once

#include <expected>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "config/read/fault_list.hpp"
#include "sipsieve/config/import/import.hpp"

namespace sipsieve::config {

// A member that is text or a number, as text; else empty.
std::string text_member(const nlohmann::json& object, const std::string& key);

// Passes `inner` on to `outer`, with `place` before each key.
void report_under(const FaultList& inner, const std::string& place, FaultList& outer);

// Fails with `errors`, or else with whatever would keep the documents from loading together.
std::expected<Imported, Diagnostics> finish_import(Imported imported, Diagnostics errors);

}  // namespace sipsieve::config
