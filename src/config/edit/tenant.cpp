#include "config/edit/tenant.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/edit/commit.hpp"
#include "config/edit/forms.hpp"
#include "config/read/readers.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;
using Permitted = std::expected<json, Refusal>;

std::unexpected<Refusal> forbidden(std::string message) {
  return std::unexpected(Refusal{Refusal::Kind::forbidden, std::move(message)});
}

// Removing or renaming such a device would shed what the operator set, or hand it to another user.
bool has_operators_settings(const json& form) {
  for (const auto& member : form.items()) {
    const std::string& key = member.key();
    if (key != "username" && key != "name" && key != "tenant") return true;
  }
  return false;
}

// The limits of `asked` that are the tenant's own. One that repeats the operator's is not, or a
// document that was read and sent back would hold on to it after the operator raised it.
// resolve() enforces the ceiling whatever is stored: refusing here is what tells the tenant.
Permitted tightened(const json& asked, const StoredLimits& stored, const Limits& ceiling,
                    std::string_view prefix) {
  json own = json::object();
  for (std::size_t i = 0; i < kLimitCount; ++i) {
    const std::string window{kWindowNames[std::to_underlying(window_of(i))]};
    const std::string counter{kCounterNames[std::to_underlying(counter_of(i))]};
    const json& value = member_of(member_of(asked, window), counter);
    if (value.is_null()) continue;
    const std::uint32_t allowed = value == -1 ? kUnlimited : value.get<std::uint32_t>();
    if (allowed > ceiling.allowed[i]) {
      return forbidden(fmt::format("{}{}.{} can be at most {}, which the operator set", prefix,
                                   window, counter, ceiling.allowed[i]));
    }
    if (!stored.has(i) || allowed != ceiling.allowed[i]) own[window][counter] = value;
  }
  return own;
}

Permitted tenant_table(const Account& account, const Subject& subject, const json& members) {
  if (subject.device) {
    const Device* device = account.find_device_by_id(*subject.device);
    const StoredLimits stored = device != nullptr ? device->stored : StoredLimits{};
    return tightened(members, stored, stored.over(account.device_ceiling), "");
  }
  Permitted whole = tightened(member_of(members, "account"), account.stored_account,
                              account.account_ceiling, "account.");
  if (!whole) return whole;
  Permitted each = tightened(member_of(members, "device"), account.stored_device,
                             account.device_ceiling, "device.");
  if (!each) return each;
  json table = json::object();
  put_member(table, "account", std::move(*whole));
  put_member(table, "device", std::move(*each));
  return table;
}

std::expected<void, Refusal> check_username(const Account& account, const std::string& id,
                                            const json& form, const json& members) {
  const auto username_in = [&id](const json& table) {
    const json& username = member_of(table, "username");
    return username.is_null() ? id : username.get<std::string>();
  };
  const std::string username = username_in(members.contains("username") ? members : form);
  if (!form.is_null() && username == username_in(form)) return {};
  if (has_operators_settings(form)) {
    return forbidden("only the operator can change the username of a device that it has set up");
  }
  // An exact match comes first, so this spelling would escape the other device's limits.
  for (const Device& other : account.devices) {
    if (other.id != id && other.username != username &&
        equal_ignoring_case(other.username, username)) {
      return forbidden(fmt::format("{} differs only in letter case from the username of device {}",
                                   in_quotes(username), in_quotes(other.id)));
    }
  }
  return {};
}

}  // namespace

Permitted as_tenant(const Snapshot& current, const Subject& subject, const json& form,
                    const json& members) {
  const Account* account = current.find_account_by_id(subject.account);
  if (account == nullptr) return not_found("account", subject.account);
  if (members.is_null()) {
    if (!has_operators_settings(form)) return members;
    return forbidden("only the operator can delete a device that it has set up");
  }
  if (subject.device) {
    const auto checked = check_username(*account, *subject.device, form, members);
    if (!checked) return std::unexpected(checked.error());
  }

  json permitted = json::object();
  bool sets_limits = false;
  for (const auto& member : members.items()) {
    const std::string& key = member.key();
    const json& before = member_of(form, key);
    if (key == "account" || key == "device" || std::ranges::count(kWindowNames, key) > 0) {
      sets_limits = true;
    } else if (key == "name" || key == "username") {
      permitted[key] = member.value();
    } else if (member.value() != before && !(member.value().empty() && before.empty())) {
      return forbidden(fmt::format("only the operator can change {}", key));
    }
  }
  if (sets_limits) {
    Permitted table = tenant_table(*account, subject, members);
    if (!table) return table;
    permitted["tenant"] = table->empty() ? json{} : std::move(*table);
  }
  return permitted;
}

}  // namespace sipsieve::config
