#include "sipsieve/config/edit/json.hpp"

#include <nlohmann/json.hpp>

#include "config/edit/forms.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

json identity_json(const std::string& id, const std::string& name, std::optional<int> tier) {
  json out{{"id", id}};
  put_member(out, "name", name);
  if (tier) out["tier"] = *tier;
  return out;
}

}  // namespace

json rate_limits_json(const Account& account, const Device* device) {
  if (device != nullptr) return section_form(device->stored);
  json out = json::object();
  put_member(out, "account", section_form(account.stored_account));
  put_member(out, "device", section_form(account.stored_device));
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
  return out;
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
  json& addresses = out["addresses"] = json::array();
  for (const net::Prefix& prefix : device.addresses) addresses.push_back(to_string(prefix));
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
