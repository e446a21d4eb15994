#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/dns/resolver.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::api {
namespace {

Json host_json(const std::string& name, const dns::HostState& host) {
  Json addresses = Json::array();
  for (const net::Address address : host.addresses()) addresses.push_back(net::to_string(address));
  return {{"name", name},
          {"addresses", addresses},
          {"resolved", Json(runtime::WallClock{}.to_json(host.resolved.value_or(kNever)))},
          {"last_error", host.error.empty() ? Json() : Json(host.error)}};
}

Checked<Response> list_hosts(const RouteParts& parts, const Request& request) {
  const dns::HostResolver::Report report = parts.resolver.report();
  Json list = Json::array();
  for (const auto& [name, host] : report.hosts) list.push_back(host_json(name, host));
  return http::page(request, list, list.size(), "");
}

}  // namespace

void add_host_status(const RouteParts& parts, Json& status) {
  constexpr std::size_t kMostListed = 100;
  constexpr std::size_t kMostProblems = 5;
  const dns::HostResolver::Report report = parts.resolver.report();
  Json list = Json::array();
  std::size_t failing = 0;
  for (const auto& [name, host] : report.hosts) {
    if (list.size() < kMostListed) list.push_back(host_json(name, host));
    if (host.error.empty() || ++failing > kMostProblems) continue;
    status["problems"].push_back(fmt::format(
        "cannot resolve {}, so {}: {}", name,
        host.addresses().empty() ? "it stands for no address" : "its last addresses stay",
        host.error));
  }
  if (failing > kMostProblems) {
    status["problems"].push_back(
        fmt::format("cannot resolve {}", counted(failing - kMostProblems, "more host name")));
  }
  status["hosts"] = std::move(list);
  status["host_count"] = report.hosts.size();
}

void add_host_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/hosts",
             .role = Role::reader,
             .endpoint = "hosts",
             .summary = "List the host names in the configuration, with their addresses",
             .response_schema = "HostList"},
            list_hosts);
}

}  // namespace sipsieve::api
