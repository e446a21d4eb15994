#include "api/usage_json.hpp"

#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::api {

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json usage_json(const policy::Usage& usage, const config::Snapshot* snapshot) {
  const config::Account* account = snapshot ? snapshot->find_account_by_id(usage.account) : nullptr;
  const config::Device* device =
      account != nullptr && usage.scope == config::Scope::device
          ? account->find_device(usage.key.substr(0, usage.key.rfind('@')))
          : nullptr;
  Json counters = Json::array();
  for (std::size_t i = 0; i < config::kLimitCount; ++i) {
    const std::uint32_t allowed = usage.limits.allowed[i];
    Json counter{{"limit", config::kLimitNames[i]},
                 {"count", usage.counts[i]},
                 {"allowed", allowed == config::kUnlimited ? Json() : Json(allowed)}};
    if (snapshot != nullptr) {
      const auto origin = snapshot->origin(usage.scope, i, account, device);
      counter["withdrawn"] = usage.withdrawn[i];
      counter["file"] = origin ? Json(origin->file) : Json();
      counter["line"] = origin ? Json(origin->line) : Json();
    }
    counters.push_back(std::move(counter));
  }
  return {{"scope", to_string(usage.scope)},
          {"key", printable(usage.key)},
          {"account", text_or_null(usage.account)},
          {"share", usage.share()},
          {"counters", std::move(counters)}};
}

Json usages_json(const std::vector<policy::Usage>& usages, const Caller& caller,
                 const config::Snapshot* snapshot) {
  Json list = Json::array();
  for (const policy::Usage& usage : usages) {
    if (caller.may_see(usage.account)) list.push_back(usage_json(usage, snapshot));
  }
  return list;
}

}  // namespace sipsieve::api
