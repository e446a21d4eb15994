#pragma once

#include <optional>
#include <string_view>

#include "policy/sieve.hpp"
#include "sipsieve/policy/report.hpp"

// The answers behind `explain` and `top`, as Engine describes them.
namespace sipsieve::policy {

Findings inspect_address(const Sieve& sieve, net::Address address,
                         std::optional<std::uint16_t> port);
Findings inspect_device(const Sieve& sieve, std::string_view user, std::string_view realm);
Findings inspect_realm(const Sieve& sieve, std::string_view realm);
bool continue_survey(const Sieve& sieve, Survey& survey);

}  // namespace sipsieve::policy
