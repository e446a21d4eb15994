#include "sipsieve/config/edit/json.hpp"

#include <nlohmann/json.hpp>

#include "config/edit/forms.hpp"
#include "config/edit/toml_format.hpp"
#include "config/snapshot_parts.hpp"
#include "sipsieve/config/runtime_addresses.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

json identity_json(const std::string& id, const std::string& name, std::optional<int> tier) {
  json out{{"id", id}};
  put_member(out, "name", name);
  if (tier) out["tier"] = *tier;
  return out;
}

std::string failures_section_text(const std::optional<StoredFailures>& stored) {
  return stored ? "\n" + format_document({{"failures", failures_form(*stored)}}) : "";
}

}  // namespace

json rate_limits_json(const Account& account, const Device* device) {
  if (device != nullptr) return section_form(device->stored);
  json out = json::object();
  put_member(out, "account", section_form(account.stored_account));
  put_member(out, "device", section_form(account.stored_device));
  put_member(out, "failures", failures_json(account, nullptr));
  return out;
}

json tenant_limits_json(const Account& account, const Device* device) {
  return tenant_form(account, device);
}

json rate_limits_for_tenant_json(const Account& account, const Device* device) {
  const auto section = [](StoredLimits shown, const StoredLimits& tenant, const Limits& in_force) {
    for (std::size_t i = 0; i < kLimitCount; ++i) {
      if (tenant.has(i)) shown.lines[i] = tenant.lines[i];
    }
    shown.values = in_force;
    return section_form(shown);
  };
  if (device != nullptr) return section(device->stored, device->tenant, device->limits);
  json out = json::object();
  put_member(out, "account",
             section(account.stored_account, account.tenant_account, account.account_limits));
  put_member(out, "device",
             section(account.stored_device, account.tenant_device, account.device_limits));
  return out;
}

json access_lists_json(const Account& account, const Device* device) {
  return access_list_form(device != nullptr ? device->access_list : account.access_list);
}

json system_limits_json(const Snapshot& snapshot) {
  json out = json::object();
  for (std::size_t scope = 0; scope < kScopeNames.size(); ++scope) {
    put_member(out, kScopeNames[scope],
               section_form(snapshot.stored_system_limits(static_cast<Scope>(scope))));
  }
  put_member(out, "failures", system_failures_json(snapshot));
  return out;
}

json failures_json(const Account& account, const Device* /*device*/) {
  return account.stored_failures ? failures_form(*account.stored_failures) : json::object();
}

json system_failures_json(const Snapshot& snapshot) {
  std::optional<StoredFailures> stored = snapshot.parts().system.failures;
  if (!stored) return json::object();
  // An empty section is on, and {} would say that it is off.
  if (failures_form(*stored).empty()) stored->lines.fill(1);
  return failures_form(*stored);
}

json failures_in_force_json(const Snapshot& snapshot, const Account* account) {
  const FailureLimits* limits = snapshot.failure_limits(account);
  if (limits == nullptr) return {};
  json rows = json::array();
  for (std::size_t i = 0; i < kFailureKeys.size(); ++i) {
    const auto key = static_cast<FailureKey>(i);
    const auto origin = snapshot.origin(key, account);
    rows.push_back({{"key", kFailureKeys[i]},
                    {"value", failure_value(*limits, key)},
                    {"file", origin ? json(origin->file) : json()},
                    {"line", origin ? json(origin->line) : json()}});
  }
  return rows;
}

std::string system_failures_text(const Snapshot& snapshot) {
  return failures_section_text(snapshot.parts().system.failures);
}

std::string failures_text(const Account& account) {
  return failures_section_text(account.stored_failures);
}

json account_json(const Account& account) {
  json out = identity_json(account.id, account.name, account.stored_tier);
  out["realms"] = account.realms;
  if (!account.realms.empty()) out["realm"] = account.realms.front();
  return out;
}

json device_json(const Device& device) {
  json out = identity_json(device.id, device.name, device.stored_tier);
  out["username"] = device.username;
  out["addresses"] = written_addresses(device);
  return out;
}

json named_limit_json(const NamedLimit& limit) {
  json out = named_limit_form(limit);
  out["id"] = limit.id;
  return out;
}

json rule_json(const Rule& rule) {
  json out = rule_form(rule);
  out["id"] = rule.id;
  return out;
}

std::optional<std::string> default_capacities_text(const Tiers& tiers) {
  if (tiers.default_capacities.empty()) return std::nullopt;
  const std::string list = capacities_form(tiers.default_capacities).dump();
  return list.substr(1, list.size() - 2);
}

std::optional<std::string> capacities_by_action_text(const Tiers& tiers) {
  if (tiers.by_action.empty()) return std::nullopt;
  return by_action_form(tiers.by_action, "limitPerHour").dump();
}

}  // namespace sipsieve::config
