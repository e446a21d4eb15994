#pragma once

#include "policy/policy.hpp"

namespace sipsieve::policy {

// The whole decision for one delivery, in the order of docs/limits.md.
void decide(Policy& policy, const ParsedMessage& parsed);

}  // namespace sipsieve::policy
