#pragma once

#include "policy/conversations/attempt.hpp"
#include "policy/standing/attribution.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// The delivery being decided, with who sent it and what it is.
struct Inbound {
  const ParsedMessage& parsed;
  const Attribution& sender;
  const Attempt& attempt;
  Instant now;
};

}  // namespace sipsieve::policy
