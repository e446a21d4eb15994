#include "api/routes/allowances.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/units.hpp"
#include "sipsieve/runtime/allowances.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::api {
namespace {

Result<net::Prefix> parse_allowed_address(std::string_view text) {
  const auto prefix = net::parse_prefix(trim(text));
  if (prefix) return prefix;
  if (const auto endpoint = net::parse_endpoint(trim(text))) {
    return failure("a whole address is allowed, not one port: give {}",
                   net::to_string(endpoint->address));
  }
  return prefix;
}

Result<> read_allow_member(const std::string& name, const nlohmann::json& value,
                           runtime::AllowOrder& order) {
  if (name == "seconds" || name == "duration") {
    const auto span =
        config::parse_duration(value.is_string() ? value.get<std::string>() : value.dump());
    if (!span) return std::unexpected(span.error());
    if (*span < 1ms) return failure("expected more than 0");
    order.duration = *span;
    return {};
  }
  if (name != "address" && name != "reason") {
    return failure("unknown; expected address, seconds, duration or reason");
  }
  if (!value.is_string()) return failure("expected a string");
  if (name == "reason") {
    order.reason = value.get<std::string>();
    return {};
  }
  const auto prefix = parse_allowed_address(value.get<std::string>());
  if (!prefix) return std::unexpected(prefix.error());
  // Most likely a digit is missing, and this would lift the blocks of everybody in it.
  if (prefix->length() < (prefix->first.is_v4() ? 8 : 16)) {
    return failure("{} is a large part of the internet: if that is meant, put it in `trusted`",
                   net::to_string(*prefix));
  }
  order.address = *prefix;
  return {};
}

Json allowance_json(const cluster::Allowance& allowance, Instant now) {
  nlohmann::json form = runtime::to_json(allowance);
  form["seconds_left"] = runtime::seconds_json(allowance.expires - now);
  return form;
}

Checked<Response> list_allowances(const RouteParts& parts, const Request& request) {
  const Instant now = Clock::now();
  Json list = Json::array();
  for (const cluster::Allowance& allowance : parts.allowances.in_force(now)) {
    list.push_back(allowance_json(allowance, now));
  }
  return http::page(request, list, list.size(), "");
}

Checked<Response> add_allowance(const RouteParts& parts, const Request& request) {
  const auto data = http::body_data(request);
  if (!data) return std::unexpected(data.error());
  const auto has = [&](const char* name) {
    return data->contains(name) && !data->at(name).is_null();
  };
  if (!has("address")) return invalid(request, "address", "expected an address or a prefix");
  if (has("seconds") && has("duration"))
    return invalid(request, "seconds", "give either seconds or duration");
  runtime::AllowOrder order{.by = request.caller.name};
  for (const auto& [name, value] : data->items()) {
    if (value.is_null()) continue;
    if (const auto read = read_allow_member(name, value, order); !read) {
      return invalid(request, printable(name, 60), read.error());
    }
  }

  const Instant now = Clock::now();
  const auto receipt = parts.allowances.allow(order, now);
  if (!receipt) return http::refusal(request, 409, receipt.error());
  Json form = allowance_json(receipt->allowance, now);
  form["lifted"] = receipt->lifted;
  form["warning"] = receipt->warning.empty() ? Json() : Json(receipt->warning);
  return http::success(request, form);
}

Checked<Response> remove_allowances(const RouteParts& parts, const Request& request) {
  std::string text{request.query_value("address").value_or("")};
  if (!request.param("address").empty()) text = request.param("address");
  if (!request.param("length").empty()) text += fmt::format("/{}", request.param("length"));
  const auto addresses = parse_allowed_address(text);
  if (!addresses) return invalid(request, "address", addresses.error());

  const auto removed = parts.allowances.remove(*addresses, request.caller.name, Clock::now());
  if (!removed) return http::refusal(request, 503, removed.error());
  const auto still = parts.config.get()->why_trusted(*addresses);
  return http::success(request,
                       {{"removed", *removed}, {"still_trusted", still ? Json(*still) : Json()}});
}

}  // namespace

Json allowance_around(const RouteParts& parts, const net::Prefix& addresses) {
  const Instant now = Clock::now();
  std::vector<cluster::Allowance> around = parts.allowances.in_force(now);
  std::erase_if(around, [&](const auto& each) { return !each.address.contains(addresses); });
  if (around.empty()) return {};
  return allowance_json(*std::ranges::max_element(around, {}, &cluster::Allowance::expires), now);
}

void add_allowance_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/allowed",
             .role = Role::reader,
             .endpoint = "allowed",
             .summary = "List the addresses that are trusted for a time",
             .response_schema = "AllowanceList"},
            list_allowances);
  for (const char* method : {"PUT", "POST"}) {
    add_route(parts,
              {.method = method,
               .path = "/v2/allowed",
               .endpoint = "allowed",
               .summary = "Lift the blocks of an address or prefix, and trust it for a time",
               .request_schema = "AllowRequest",
               .response_schema = "Allowed"},
              add_allowance);
  }
  Route remove{.method = "DELETE",
               .path = "/v2/allowed",
               .endpoint = "allowed",
               .summary = "End the allowances inside an address or prefix",
               .query = {{"address", "An address or prefix"}},
               .response_schema = "AllowancesRemoved"};
  add_route(parts, remove, remove_allowances);
  remove.query.clear();
  for (const char* path : {"/v2/allowed/{address}", "/v2/allowed/{address}/{length}"}) {
    remove.path = path;
    add_route(parts, remove, remove_allowances);
  }
}

}  // namespace sipsieve::api
