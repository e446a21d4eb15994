#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "api/document_routes.hpp"
#include "api/embedded.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/http/path.hpp"

namespace sipsieve::api {
namespace {

bool is_enveloped(const Route& route) { return route.path.starts_with("/v2/"); }

Json schema_named(std::string_view name) {
  return {{"$ref", fmt::format("#/components/schemas/{}", name)}};
}

Json schema_of(const std::string& name_or_text) {
  if (name_or_text.empty()) return Json::object();
  return name_or_text.starts_with('{') ? Json::parse(name_or_text) : schema_named(name_or_text);
}

Json under_data(const Json& schema) {
  return {{"type", "object"}, {"required", {"data"}}, {"properties", {{"data", schema}}}};
}

Json content_of(const std::string& type, const Json& schema) {
  return {{type, {{"schema", schema}}}};
}

Json parameters_of(const Router::RouteEntry& entry) {
  Json parameters = Json::array();
  for (const std::string& segment : entry.segments) {
    if (http::placeholder_name(segment).empty()) continue;
    parameters.push_back({{"name", http::placeholder_name(segment)},
                          {"in", "path"},
                          {"required", true},
                          {"schema", {{"type", "string"}}}});
  }
  for (const http::QueryParameter& query : entry.route.query) {
    parameters.push_back({{"name", query.name},
                          {"in", "query"},
                          {"description", query.description},
                          {"schema", {{"type", query.type}}}});
  }
  return parameters;
}

Json responses_of(const Route& route) {
  Json done = {{"description", "Done"}};
  if (route.response_type != "application/json") {
    done["content"] = content_of(route.response_type, {{"type", "string"}});
  } else if (route.status != 204) {
    Json schema = schema_of(route.response_schema);
    if (is_enveloped(route)) schema = {{"allOf", {schema_named("Success"), under_data(schema)}}};
    done["content"] = content_of(route.response_type, schema);
  }
  Json responses = {{std::to_string(route.status), done}};
  const auto may_answer = [&](const char* status, const char* name) {
    responses[status] = {{"$ref", fmt::format("#/components/responses/{}", name)}};
  };
  if (route.role != Role::anyone) {
    may_answer("401", "Unauthorized");
    may_answer("403", "Forbidden");
    may_answer("429", "TooManyRequests");
  }
  may_answer("default", route.path.starts_with("/api/") ? "SettingError" : "Error");
  return responses;
}

std::string operation_id(const Route& route) {
  std::string id = ascii_lower(route.method);
  for (const char c : route.path) {
    if (!std::string_view{"{}:"}.contains(c)) id += c == '/' || c == '.' ? '_' : c;
  }
  return id;
}

Json operation_of(const Router::RouteEntry& entry) {
  const Route& route = entry.route;
  Json operation = {{"operationId", operation_id(route)}, {"summary", route.summary},
                    {"tags", {route.endpoint}},           {"x-role", to_string(route.role)},
                    {"parameters", parameters_of(entry)}, {"responses", responses_of(route)}};
  if (route.role == Role::anyone) operation["security"] = Json::array();
  if (!route.request_schema.empty()) {
    const Json schema = schema_of(route.request_schema);
    const char* type = route.path.starts_with("/api/") ? "text/plain" : "application/json";
    operation["requestBody"] = {
        {"required", true},
        {"content", content_of(type, is_enveloped(route) ? under_data(schema) : schema)}};
  }
  return operation;
}

Response openapi_document(const Request& request, const Router& router) {
  Json document = Json::parse(embedded::kOpenApi);
  document["info"]["version"] = request.origin.version;
  for (const Router::RouteEntry& entry : router.entries()) {
    document["paths"][entry.route.path][ascii_lower(entry.route.method)] = operation_of(entry);
  }
  return http::plain_json(document);
}

Response describe_caller(const Request& request) {
  const Caller& caller = request.caller;
  return success(request, {{"name", caller.name},
                           {"role", to_string(caller.role)},
                           {"account", caller.account.empty() ? Json{} : Json(caller.account)}});
}

}  // namespace

void add_meta_routes(Router& router) {
  router.add({.method = "GET",
              .path = "/openapi.json",
              .role = Role::reader,
              .reach = Reach::filtered,
              .endpoint = "openapi",
              .summary = "This document"},
             [&router](const Request& request) { return openapi_document(request, router); });
  router.add({.method = "GET",
              .path = "/v2/token_auth",
              .role = Role::reader,
              .reach = Reach::filtered,
              .pool = HandlerPool::immediate,
              .endpoint = "token_auth",
              .summary = "The name, role and account of the token in use",
              .response_schema = "Caller"},
             describe_caller);
}

}  // namespace sipsieve::api
