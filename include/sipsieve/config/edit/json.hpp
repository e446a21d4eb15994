#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

#include "sipsieve/config/snapshot.hpp"

// What documents store, in the forms of the API. A lifted limit reads -1.
namespace sipsieve::config {

// Of the device, or of the account where that is null. {} where nothing is stored.
nlohmann::json rate_limits_json(const Account& account, const Device* device);
nlohmann::json access_lists_json(const Account& account, const Device* device);

nlohmann::json system_limits_json(const Snapshot& snapshot);  // its four sections
nlohmann::json account_json(const Account& account);  // id, realms, realm; name and tier if set
nlohmann::json device_json(const Device& device);     // id, username, addresses; the same
nlohmann::json named_limit_json(const NamedLimit& limit);
nlohmann::json rule_json(const Rule& rule);

// The values of :RateLimitingDefaultCapacityTiers and :RateLimitingCapacityByTierAndAction.
std::optional<std::string> default_capacities_text(const Tiers& tiers);
std::optional<std::string> capacities_by_action_text(const Tiers& tiers);

}  // namespace sipsieve::config
