#pragma once

#include <chrono>
#include <optional>

#include "sipsieve/net/address.hpp"
#include "sipsieve/sip/key_headers.hpp"

namespace sipsieve::sip {

// How long a 2xx to a REGISTER, sent to `peer`, registers it for: zero if it ends the registration,
// at most 2^32 - 1 seconds. Nothing if it names no lifetime, and so grants what was requested.
std::optional<std::chrono::seconds> granted_lifetime(const KeyHeaders& response,
                                                     const net::Endpoint& peer);

// Whether such an answer has a Contact with the very address and port of `peer`, or of its Via.
bool lists_peer(const KeyHeaders& response, const net::Endpoint& peer);

// What a REGISTER asks for: zero to unregister. Nothing for a query, which has no Contact.
std::optional<std::chrono::seconds> requested_lifetime(const KeyHeaders& request);

}  // namespace sipsieve::sip
