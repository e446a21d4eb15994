#pragma once

#include <span>

#include "policy/policy.hpp"

namespace sipsieve::policy {

// Decides messages in order. With many devices each needs three reads from main memory,
// one after the other; here they overlap with the work on earlier messages.
void process_looking_ahead(Policy& policy, std::span<const ParsedMessage> messages);

}  // namespace sipsieve::policy
