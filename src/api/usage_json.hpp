#pragma once

#include <string>
#include <vector>

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/http/envelope.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::daemon {

control::Json text_or_null(const std::string& text);

// Counters against their limits. With a snapshot, each names the file and line of its limit.
control::Json usage_json(const policy::Usage& usage, const config::Snapshot* snapshot);
// Those that the caller may see.
control::Json usages_json(const std::vector<policy::Usage>& usages, const control::Caller& caller,
                          const config::Snapshot* snapshot);

}  // namespace sipsieve::daemon
