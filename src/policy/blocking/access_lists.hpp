#pragma once

#include <optional>
#include <string_view>

#include "policy/standing/attribution.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/broken_limit.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// The first access list of the account and device charged that the request fails.
std::optional<AccessListLimit> check_access(const ParsedMessage& parsed, const Attribution& sender,
                                            const config::Snapshot& snapshot);

}  // namespace sipsieve::policy
