#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "config/read/readers.hpp"

// What a document stores, as JSON with the keys of its TOML. What is not set is left out.
namespace sipsieve::config {

nlohmann::json section_form(const StoredLimits& stored);
nlohmann::json failures_form(const StoredFailures& stored);
nlohmann::json failure_value(const FailureLimits& limits, FailureKey key);
nlohmann::json access_list_form(const std::optional<AccessList>& list);
nlohmann::json tenant_form(const Account& account, const Device* device);  // `device` may be null
nlohmann::json account_form(const Account& account);                       // without its devices
nlohmann::json device_form(const Device& device);
nlohmann::json system_form(const SystemDocument& system);
nlohmann::json capacities_form(const std::vector<std::uint32_t>& capacities);
nlohmann::json by_action_form(const std::vector<Tiers::ByAction>& entries,
                              const std::string& limit_key);
nlohmann::json rule_form(const Rule& rule);
nlohmann::json named_limit_form(const NamedLimit& limit);

// Null where `value` is not an object or has no such member.
const nlohmann::json& member_of(const nlohmann::json& value, std::string_view key);

// Sets a member, or removes it if `value` is null, "", [] or {}.
void put_member(nlohmann::json& object, std::string_view key, nlohmann::json value);

// Reads Kazoo's rate_limits: those of these sections, or of one device where there are none.
// Gives each of its members, null where it is not set. Beside sections there may be `failures`,
// which is given only if it is there: a client that does not know it must not remove it.
nlohmann::json read_rate_limits(const Field& table, Names sections);

// The keys that are set, or null for none.
nlohmann::json read_failures_form(const Field& table);
inline constexpr std::array<std::string_view, 2> kAccountSections{"account", "device"};

}  // namespace sipsieve::config
