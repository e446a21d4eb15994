#pragma once

#include <span>

#include "policy/sieve.hpp"

namespace sipsieve::policy {

// Passes arrivals to the sieve in order. With many devices each needs three reads from main memory,
// one after the other; here they overlap with the work on earlier arrivals.
void process_looking_ahead(Sieve& sieve, std::span<const ParsedMessage> arrivals);

}  // namespace sipsieve::policy
