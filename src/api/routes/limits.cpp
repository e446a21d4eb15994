#include <fmt/core.h>

#include <array>
#include <nlohmann/json.hpp>

#include "api/document_routes.hpp"
#include "api/documents.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::api {
namespace {

// Something that both accounts and devices store.
struct LimitSection {
  std::string_view name;
  std::string_view account_schema;
  std::string_view device_schema;
  decltype(&config::rate_limits_json) get;
  decltype(&config::set_rate_limits) set;
  bool tenants_write = false;

  nlohmann::json operator()(const FoundSubject& found) const {
    return get(*found.account, found.device);
  }
};

constexpr std::array kMembers{LimitSection{"rate_limits", "AccountRateLimits", "Limits",
                                           config::rate_limits_json, config::set_rate_limits, true},
                              LimitSection{"access_lists", "AccessList", "AccessList",
                                           config::access_lists_json, config::set_access_lists}};

constexpr LimitSection kFailures{"failures", "Failures", "", config::failures_json,
                                 config::set_failures};

// Something that the system document stores.
struct SystemSection {
  std::string_view name;
  std::string_view what;
  std::string_view schema;
  decltype(&config::system_limits_json) get;
  decltype(&config::set_system_limits) set;
};

constexpr std::array kSystemSections{
    SystemSection{"frontier", "limits", "SystemLimits", config::system_limits_json,
                  config::set_system_limits},
    SystemSection{"failures", "[failures] section", "Failures", config::system_failures_json,
                  config::set_system_failures}};

// The body that removes all that `shown` has. It must name failures, or they would stay.
nlohmann::json removal_of(const nlohmann::json& shown) {
  nlohmann::json body = nlohmann::json::object();
  if (shown.contains("failures")) body["failures"] = nlohmann::json::object();
  return body;
}

// `member`, but read with `for_tenants` where the caller stores values of its own.
LimitSection as_seen_by(const Request& request, LimitSection member,
                        decltype(LimitSection::get) for_tenants) {
  if (member.tenants_write && request.caller.role == Role::tenant) member.get = for_tenants;
  return member;
}

Response read_member(const Request& request, Host& host, const LimitSection& member) {
  return show(request, *host.snapshot(), subject_of(request),
              as_seen_by(request, member, config::rate_limits_for_tenant_json));
}

Response replace_member(const Request& request, Host& host, const LimitSection& member) {
  const auto data = body_data(request);
  if (!data) return data.error();
  const config::Subject subject = subject_of(request);
  const config::Edited edit = host.edit(
      config::document_of(subject),
      [&](const config::Snapshot& current) { return member.set(current, subject, *data); });
  if (!edit) return refused(request, edit.error());
  return show(request, *edit->snapshot, subject,
              as_seen_by(request, member, config::rate_limits_for_tenant_json));
}

Response remove_member(const Request& request, Host& host, const LimitSection& section) {
  const LimitSection member = as_seen_by(request, section, config::tenant_limits_json);
  return remove_and_show(request, host, member, [&](const config::Snapshot& current) {
    const auto found = find_subject(current, subject_of(request));
    return member.set(current, subject_of(request), removal_of(found ? member(*found) : nullptr));
  });
}

void add_member_routes(Router& router, Host& host, const LimitSection& member, bool of_device) {
  const std::string name{member.name};
  const std::string schema{of_device ? member.device_schema : member.account_schema};
  const auto route = [&](std::string_view method, std::string_view verb) {
    return document_route(
        method, {.path = fmt::format("{}/{}", of_device ? kDevicePath : kAccountPath, name),
                 .role = member.tenants_write ? Role::tenant : Role::admin,
                 .reach = Reach::account,
                 .endpoint = of_device ? "devices" : name,
                 .action = of_device ? name : "",
                 .summary = fmt::format("{} the {} that {} stores", verb, name,
                                        of_device ? "a device" : "an account"),
                 .request_schema = schema,
                 .response_schema = schema});
  };
  router.add(route("GET", "Read"), with(host, read_member, member));
  router.add(route("POST", "Replace"), with(host, replace_member, member));
  router.add(route("DELETE", "Remove"), with(host, remove_member, member));
}

Response replace_system(const Request& request, Host& host, const SystemSection& section) {
  const auto data = body_data(request);
  if (!data) return data.error();
  const config::Edited edit =
      host.edit(config::kSystemDocument,
                [&](const config::Snapshot& current) { return section.set(current, *data); });
  if (!edit) return refused(request, edit.error());
  return success(request, section.get(*edit->snapshot));
}

Response remove_system(const Request& request, Host& host, const SystemSection& section) {
  Json removed;
  const config::Edited edit =
      host.edit(config::kSystemDocument, [&](const config::Snapshot& current) {
        removed = section.get(current);
        return section.set(current, removal_of(section.get(current)));
      });
  return edit ? success(request, removed) : refused(request, edit.error());
}

void add_system_routes(Router& router, Host& host, const SystemSection& section) {
  const auto route = [&](std::string_view method, std::string_view verb) {
    return document_route(
        method, {.path = fmt::format("/v2/system_configs/{}", section.name),
                 .endpoint = "system_configs",
                 .summary = fmt::format("{} the system document's {}", verb, section.what),
                 .request_schema = std::string{section.schema},
                 .response_schema = std::string{section.schema}});
  };
  router.add(route("GET", "Read"), [&host, section](const Request& request) {
    return success(request, section.get(*host.snapshot()));
  });
  router.add(route("POST", "Replace"), with(host, replace_system, section));
  router.add(route("DELETE", "Remove"), with(host, remove_system, section));
}

Response effective_limits(const Request& request, const config::Snapshot& snapshot,
                          const FoundSubject& found) {
  Json limits = Json::array();
  for (std::size_t number = 0; number < config::kScopeNames.size(); ++number) {
    const auto scope = static_cast<config::Scope>(number);
    for (std::size_t index = 0; index < config::kLimitCount; ++index) {
      const std::uint32_t allowed =
          snapshot.limits(scope, found.account, found.device).allowed[index];
      const auto origin = snapshot.origin(scope, index, found.account, found.device);
      limits.push_back({{"scope", to_string(scope)},
                        {"limit", config::kLimitNames[index]},
                        {"allowed", allowed == config::kUnlimited ? Json{} : Json(allowed)},
                        {"file", origin ? Json(origin->file) : Json{}},
                        {"line", origin ? Json(origin->line) : Json{}}});
    }
  }
  return success(request,
                 {{"account", found.account != nullptr ? Json(found.account->id) : Json{}},
                  {"device_id", found.device != nullptr ? Json(found.device->id) : Json{}},
                  {"limits", std::move(limits)},
                  {"failures", Json(config::failures_in_force_json(snapshot, found.account))}});
}

Response limits_by_id(const Request& request, Host& host) {
  const config::SnapshotPtr snapshot = host.snapshot();
  const auto found = find_subject(*snapshot, subject_of(request));
  return found ? effective_limits(request, *snapshot, *found) : refused(request, found.error());
}

Response limits_by_name(const Request& request, Host& host) {
  const std::string_view name = request.param("device");
  const std::size_t at = name.rfind('@');
  if (at == std::string_view::npos || at + 1 == name.size()) {
    return validation_failed(request, {{"device", "expected USER@REALM"}});
  }
  const config::SnapshotPtr snapshot = host.snapshot();
  FoundSubject found{snapshot->find_account(sip::normal_realm(name.substr(at + 1)))};
  if (!request.caller.may_see(found.account != nullptr ? found.account->id : "")) {
    return refusal(request, 403, "that realm is not of this token's account");
  }
  if (found.account != nullptr) found.device = found.account->find_device(name.substr(0, at));
  return effective_limits(request, *snapshot, found);
}

}  // namespace

void add_limit_routes(Router& router, Host& host) {
  for (const LimitSection& member : kMembers) {
    add_member_routes(router, host, member, false);
    add_member_routes(router, host, member, true);
  }
  add_member_routes(router, host, kFailures, false);
  for (const SystemSection& section : kSystemSections) add_system_routes(router, host, section);
  router.add(document_route("GET", {.path = fmt::format("{}/limits", kDevicePath),
                                    .reach = Reach::account,
                                    .endpoint = "devices",
                                    .action = "limits",
                                    .summary = "The limits in force for a device, by its id",
                                    .response_schema = "LimitsInForce"}),
             with(host, limits_by_id));
  router.add(document_route("GET", {.path = "/v2/limits/{device}",
                                    .reach = Reach::filtered,
                                    .endpoint = "limits",
                                    .summary = "The limits in force for any USER@REALM",
                                    .response_schema = "LimitsInForce"}),
             with(host, limits_by_name));
}

}  // namespace sipsieve::api
