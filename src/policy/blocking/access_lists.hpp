#pragma once

#include <optional>
#include <string_view>

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/broken_limit.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// The first access list of the account and device charged that the request fails.
std::optional<AccessListLimit> check_access(const ParsedMessage& arrival, const Attribution& charge,
                                            const config::Snapshot& snapshot);

// ACK, BYE, CANCEL and PRACK, which only move a call towards its end.
bool winds_up_call(const sip::Message& request);

}  // namespace sipsieve::policy
