#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/config/snapshot.hpp"

// What documents store, in the forms of the API. A lifted limit reads -1.
namespace sipsieve::config {

// Of the device, or of the account where that is null. {} where nothing is stored.
nlohmann::json rate_limits_json(const Account& account, const Device* device);
nlohmann::json access_lists_json(const Account& account, const Device* device);
nlohmann::json tenant_limits_json(const Account& account, const Device* device);
// The keys that the operator or the tenant stored, with the values in force.
nlohmann::json rate_limits_for_tenant_json(const Account& account, const Device* device);

nlohmann::json system_limits_json(const Snapshot& snapshot);  // its four sections, and failures

// What the [failures] section of an account, or of the system, stores. `device` must be null.
nlohmann::json failures_json(const Account& account, const Device* device);
nlohmann::json system_failures_json(const Snapshot& snapshot);
// A list with the `key`, `value`, `file` and `line` of each setting in force for this account,
// which may be null. Null where failures are off.
nlohmann::json failures_in_force_json(const Snapshot& snapshot, const Account* account);
// What `check`, `limits` and `status` say where they are.
inline constexpr std::string_view kFailuresOff =
    "off, so password guessers and scanners are not blocked; to turn it on, add the line "
    "[failures] at the end of system.toml";
// The section as TOML, after a blank line. Empty where there is none.
std::string system_failures_text(const Snapshot& snapshot);
std::string failures_text(const Account& account);
nlohmann::json account_json(const Account& account);  // id, realms, realm; name and tier if set
nlohmann::json device_json(const Device& device);     // id, username, addresses; the same
nlohmann::json named_limit_json(const NamedLimit& limit);
nlohmann::json rule_json(const Rule& rule);

// The values of :RateLimitingDefaultCapacityTiers and :RateLimitingCapacityByTierAndAction.
std::optional<std::string> default_capacities_text(const Tiers& tiers);
std::optional<std::string> capacities_by_action_text(const Tiers& tiers);

}  // namespace sipsieve::config
