#pragma once

#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// A PBX puts its own address in From, and a phone that hides its number puts anonymous.invalid.
// Neither says whose password the credentials hold. The realm in To does.
inline bool has_no_realm_in_from(const ParsedMessage& parsed) {
  return parsed.named && parsed.verb != sip::Verb::register_ &&
         (parsed.identity.realm_is_address() || parsed.identity.realm() == "anonymous.invalid");
}

}  // namespace sipsieve::policy
