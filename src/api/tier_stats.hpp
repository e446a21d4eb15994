#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/policy/report.hpp"

namespace sipsieve::api {

// Dataverse's two lists: the tokens left in each bucket, and when each was last used. The filter
// keeps the second to the buckets that were used within so many minutes.
std::string tier_stats_csv(std::vector<policy::TierBucket> buckets,
                           std::chrono::system_clock::time_point now,
                           std::optional<std::size_t> filter);

}  // namespace sipsieve::api
