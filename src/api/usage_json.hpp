#pragma once

#include <string>
#include <vector>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::api {

Json text_or_null(const std::string& text);

// Counters against their limits. With a snapshot, each names the file and line of its limit.
Json usage_json(const policy::Usage& usage, const config::Snapshot* snapshot);
// Those that the caller may see.
Json usages_json(const std::vector<policy::Usage>& usages, const Caller& caller,
                 const config::Snapshot* snapshot);

}  // namespace sipsieve::api
