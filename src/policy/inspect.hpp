#pragma once

#include <optional>
#include <string_view>

#include "policy/policy.hpp"
#include "sipsieve/policy/report.hpp"

// The answers behind `explain` and `top`, as Engine describes them.
namespace sipsieve::policy {

Findings inspect_address(Policy& policy, net::Address address, std::optional<std::uint16_t> port);
Findings inspect_device(const Policy& policy, std::string_view user, std::string_view realm);
Findings inspect_realm(const Policy& policy, std::string_view realm);
// The next few hundred addresses from `first`. Returns where to go on, or kNoSlot at the end.
Slot list_failing_names(const Policy& policy, std::vector<FailingName>& names, Slot first);
bool continue_survey(const Policy& policy, Survey& survey);

}  // namespace sipsieve::policy
