#pragma once

#include <chrono>
#include <optional>

#include "sipsieve/net/address.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::sip {

// How long a 2xx to a REGISTER, sent to `peer`, registers it for: zero if it ends the registration,
// at most 2^32 - 1 seconds. Nothing for any other message. An answer that names no lifetime grants
// what was `requested`.
std::optional<std::chrono::seconds> granted_lifetime(const Message& response,
                                                     const net::Endpoint& peer,
                                                     std::chrono::seconds requested = {});

// Whether such an answer has a Contact with the very address and port of `peer`, or of its Via.
bool lists_peer(const Message& response, const net::Endpoint& peer);

// What a REGISTER asks for: zero to unregister. Nothing for a query, which has no Contact.
std::optional<std::chrono::seconds> requested_lifetime(const Message& register_request);

}  // namespace sipsieve::sip
