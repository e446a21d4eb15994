#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "api/document_routes.hpp"
#include "api/documents.hpp"
#include "api/tier_stats.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/config/files/text_file.hpp"

// These routes answer in Dataverse's envelope.
namespace sipsieve::api {
namespace {

// Room for every action that the tiers can name.
constexpr std::size_t kMaxTierBody = std::size_t{64} << 10;

struct TierSetting {
  std::string_view name;
  std::string_view schema;
  decltype(&config::default_capacities_text) get;
  decltype(&config::set_default_capacities) set;
};

constexpr std::array kTierSettings{
    TierSetting{":RateLimitingDefaultCapacityTiers", "DefaultCapacityTiers",
                config::default_capacities_text, config::set_default_capacities},
    TierSetting{":RateLimitingCapacityByTierAndAction", "CapacityByTierAndAction",
                config::capacities_by_action_text, config::set_capacities_by_action}};

Response dataverse_ok(const Json& data, const std::vector<std::string>& warnings) {
  Json reply{{"status", "OK"}, {"data", data}};
  if (!warnings.empty()) reply["warnings"] = warnings;
  return http::plain_json(reply);
}

Response dataverse_error(int status, std::string_view message) {
  return http::plain_json({{"status", "ERROR"}, {"message", printable(message, 2000)}}, status);
}

Response dataverse_refusal(const Request& request, const config::Refusal& reason) {
  std::vector<std::string> faults;
  faults.reserve(reason.fields.size());
  for (const auto& [field, message] : reason.fields) {
    faults.push_back(field.empty() ? message : fmt::format("{}: {}", field, message));
  }
  return dataverse_error(
      refused(request, reason).status,
      faults.empty() ? reason.message : fmt::format("{}", fmt::join(faults, "; ")));
}

Response read_setting(const Request& request, Host& host, const TierSetting& setting) {
  const auto value = setting.get(host.snapshot()->tiers());
  if (!value) return dataverse_error(404, fmt::format("Setting {} not found", setting.name));
  return dataverse_ok({{"message", *value}}, request.warnings);
}

Response put_setting(const Request& request, Host& host, const TierSetting& setting) {
  const Result<std::string> text = config::decode_text(request.body);
  if (!text) return dataverse_error(400, text.error());
  const config::Edited edit =
      host.edit(config::kSystemDocument,
                [&](const config::Snapshot& current) { return setting.set(current, *text); });
  if (!edit) return dataverse_refusal(request, edit.error());
  std::vector<std::string> warnings = request.warnings;
  for (const config::Diagnostic& warning : edit->snapshot->warnings()) {
    if (warning.key.starts_with("tiers.")) warnings.push_back(warning.message);
  }
  return dataverse_ok({{setting.name, setting.get(edit->snapshot->tiers()).value_or("")}},
                      warnings);
}

Response remove_setting(const Request& request, Host& host, const TierSetting& setting) {
  const config::Edited edit = host.edit(
      config::kSystemDocument,
      [&](const config::Snapshot& current) { return setting.set(current, std::nullopt); });
  if (!edit) return dataverse_refusal(request, edit.error());
  return dataverse_ok({{"message", fmt::format("Setting {} deleted.", setting.name)}},
                      request.warnings);
}

Response tier_statistics(const Request& request, Host& host) {
  constexpr std::string_view kFilter = "deltaMinutesFilter";
  std::optional<std::size_t> filter;
  if (request.query.contains(kFilter)) {
    const auto minutes = query_number(request, kFilter, 0, 0, UINT32_MAX);
    if (!minutes)
      return dataverse_error(400, "deltaMinutesFilter: expected a whole number, 0 or more");
    filter = *minutes;
  }
  return {.content_type = "text/csv",
          .body = tier_stats_csv(host.tier_buckets(), std::chrono::system_clock::now(), filter)};
}

}  // namespace

void add_tier_routes(Router& router, Host& host) {
  for (const TierSetting& setting : kTierSettings) {
    const auto route = [&](std::string_view method, std::string_view verb) {
      return document_route(method, {.path = fmt::format("/api/admin/settings/{}", setting.name),
                                     .max_body = kMaxTierBody,
                                     .endpoint = "settings",
                                     .summary = fmt::format("{} {}", verb, setting.name),
                                     .request_schema = std::string{setting.schema},
                                     .response_schema = "SettingReply"});
    };
    router.add(route("GET", "Read"), with(host, read_setting, setting));
    router.add(route("PUT", "Set"), with(host, put_setting, setting));
    router.add(route("DELETE", "Remove"), with(host, remove_setting, setting));
  }
  router.add(
      {.method = "GET",
       .path = "/api/admin/rateLimitStats",
       .role = Role::reader,
       .pool = HandlerPool::slow,
       .endpoint = "rateLimitStats",
       .summary = "The tiers' buckets, as two lists",
       .query = {{"deltaMinutesFilter",
                  "Keeps the second list to buckets used within so many minutes", "integer"}},
       .response_type = "text/csv"},
      with(host, tier_statistics));
}

}  // namespace sipsieve::api
