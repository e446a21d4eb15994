#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sipsieve/policy/report.hpp"

// The engine's report in the words of `status`, the metrics, the log and `replay`.
namespace sipsieve::runtime {

std::vector<std::pair<std::string_view, policy::TableUse>> named_tables(
    const policy::EngineStats& stats);

// A line for each thing in the traffic that the operator should mend, with how.
std::vector<std::string> traffic_problems(const policy::EngineStats& stats);

}  // namespace sipsieve::runtime
