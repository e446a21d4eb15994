#include "config/edit/forms.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "config/template/pattern.hpp"
#include "sipsieve/config/runtime_addresses.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

std::int64_t signed_limit(std::uint32_t limit) {
  return limit == kUnlimited ? -1 : std::int64_t{limit};
}

json condition_form(const Condition& condition) {
  return {{"left", condition.left.source()},
          {"op", kOpNames[std::to_underlying(condition.op)]},
          {"right", condition.pattern ? condition.pattern->source() : condition.right.source()}};
}

}  // namespace

const json& member_of(const json& value, std::string_view key) {
  static const json kAbsent;
  const auto found = value.find(key);
  return found == value.end() ? kAbsent : *found;
}

void put_member(json& object, std::string_view key, json value) {
  if (value.empty() || (value.is_string() && value.get_ref<const std::string&>().empty())) {
    object.erase(std::string{key});
  } else {
    object[std::string{key}] = std::move(value);
  }
}

json section_form(const StoredLimits& stored) {
  json form = json::object();
  for (std::size_t i = 0; i < kLimitCount; ++i) {
    if (!stored.has(i)) continue;
    const std::string window{kWindowNames[std::to_underlying(window_of(i))]};
    const std::string counter{kCounterNames[std::to_underlying(counter_of(i))]};
    form[window][counter] = signed_limit(stored.values.allowed[i]);
  }
  return form;
}

json failures_form(const StoredFailures& stored) {
  const FailureLimits& values = stored.values;
  json form = json::object();
  for (std::size_t i = 0; i < kFailureKeys.size(); ++i) {
    const auto key = static_cast<FailureKey>(i);
    if (stored.has(key)) form[std::string{kFailureKeys[i]}] = failure_value(values, key);
  }
  return form;
}

json failure_value(const FailureLimits& limits, FailureKey key) {
  if (key == FailureKey::wrong_passwords) return signed_limit(limits.wrong_passwords);
  if (key == FailureKey::probes) return signed_limit(limits.probes);
  if (key == FailureKey::within) return format_duration(limits.within);
  if (key == FailureKey::user_agents) return limits.user_agents;
  json steps = json::array();
  for (const Duration step : limits.durations) steps.push_back(format_duration(step));
  return steps;
}

json access_list_form(const std::optional<AccessList>& list) {
  json form = json::object();
  if (!list) return form;
  const AccessList::Stored& stored = list->stored();
  if (stored.order) form["order"] = kOrderNames[std::to_underlying(*stored.order)];
  if (stored.cidrs) form["cidrs"] = *stored.cidrs;
  if (stored.user_agent) form["user_agent"] = *stored.user_agent;
  return form;
}

json tenant_form(const Account& account, const Device* device) {
  if (device != nullptr) return section_form(device->tenant);
  json form = json::object();
  put_member(form, "account", section_form(account.tenant_account));
  put_member(form, "device", section_form(account.tenant_device));
  return form;
}

json account_form(const Account& account) {
  json form = json::object();
  put_member(form, "realms", account.realms);
  put_member(form, "name", account.name);
  if (account.stored_tier) form["tier"] = *account.stored_tier;
  put_member(form, "account", section_form(account.stored_account));
  put_member(form, "device", section_form(account.stored_device));
  put_member(form, "tenant", tenant_form(account, nullptr));
  // An empty section is not the same as none.
  if (account.stored_failures) form["failures"] = failures_form(*account.stored_failures);
  put_member(form, "access_lists", access_list_form(account.access_list));
  return form;
}

json device_form(const Device& device) {
  json form = section_form(device.stored);
  put_member(form, "tenant", section_form(device.tenant));
  if (device.username != device.id) form["username"] = device.username;
  put_member(form, "name", device.name);
  put_member(form, "addresses", written_addresses(device));
  if (device.stored_tier) form["tier"] = *device.stored_tier;
  put_member(form, "access_lists", access_list_form(device.access_list));
  return form;
}

json system_form(const SystemDocument& system) {
  json tiers = json::object();
  put_member(tiers, "default_capacities", capacities_form(system.tiers.default_capacities));
  put_member(tiers, "by_action", by_action_form(system.tiers.by_action, "limit_per_hour"));
  json form = json::object();
  put_member(form, "tiers", std::move(tiers));
  if (system.failures) form["failures"] = failures_form(*system.failures);
  for (std::size_t scope = 0; scope < kScopeNames.size(); ++scope) {
    put_member(form, kScopeNames[scope], section_form(system.stored[scope]));
  }
  return form;
}

json capacities_form(const std::vector<std::uint32_t>& capacities) {
  json form = json::array();
  for (const std::uint32_t capacity : capacities) form.push_back(signed_limit(capacity));
  return form;
}

json by_action_form(const std::vector<Tiers::ByAction>& entries, const std::string& limit_key) {
  json form = json::array();
  for (const Tiers::ByAction& entry : entries) {
    form.push_back({{"tier", entry.tier},
                    {limit_key, signed_limit(entry.limit_per_hour)},
                    {"actions", entry.actions}});
  }
  return form;
}

json rule_form(const Rule& rule) {
  json form{{"algorithm", to_string(rule.algorithm)},
            {"key", rule.key.source()},
            {"scope", kKeyScopeNames[std::to_underlying(rule.scope)]},
            {"error_handling", kErrorHandlingNames[std::to_underlying(rule.error_handling)]}};
  switch (rule.algorithm) {
    case Rule::Algorithm::fixed_window:
      form.update({{"count", rule.count}, {"window", format_duration(rule.window)}});
      break;
    case Rule::Algorithm::leaky_bucket:
      form.update({{"rate", rule.rate}, {"burst", rule.burst}});
      if (rule.rate == std::floor(rule.rate)) form["rate"] = static_cast<std::int64_t>(rule.rate);
      break;
    case Rule::Algorithm::connections:
      form.update({{"conn", rule.conn}, {"burst", rule.burst}, {"delay", to_seconds(rule.delay)}});
      break;
  }
  put_member(form, "description", rule.description);
  for (const Condition& condition : rule.when) form["when"].push_back(condition_form(condition));
  if (rule.when.size() > 1) form["combine_op"] = kCombineNames[std::to_underlying(rule.combine)];
  return form;
}

json named_limit_form(const NamedLimit& limit) {
  json form{{"limit", limit.limit}, {"period", limit.period / 1s}};
  if (limit.description) form["description"] = *limit.description;
  return form;
}

json read_failures_form(const Field& table) {
  const auto stored = read_failures(table);
  const json form = stored ? failures_form(*stored) : json{};
  return form.empty() ? json{} : form;
}

json read_rate_limits(const Field& table, Names sections) {
  json members = json::object();
  if (sections.empty()) {
    members = section_form(read_section(table));
    for (const std::string_view window : kWindowNames) members.emplace(window, nullptr);
    return members;
  }
  std::vector<std::string_view> keys{sections.begin(), sections.end()};
  keys.emplace_back("failures");
  table.has_only(keys);
  if (const Field failures = table["failures"]) members["failures"] = read_failures_form(failures);
  for (const std::string_view section : sections) {
    json form = section_form(read_section(table[section]));
    members[std::string{section}] = form.empty() ? json{} : std::move(form);
  }
  return members;
}

}  // namespace sipsieve::config
