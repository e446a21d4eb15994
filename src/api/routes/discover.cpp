#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/capture/ports/port_watch.hpp"

namespace sipsieve::api {
namespace {

Json likely_carriers(const RouteParts& parts, const runtime::ActiveConfig& active) {
  Json list = Json::array();
  for (const suggest::Carrier& carrier : parts.peaks.report().carriers) {
    const auto address = net::parse_prefix(carrier.address);
    if (!address || active.why_trusted(*address) ||
        active.snapshot->find_trunk(address->first) != nullptr)
      continue;
    list.push_back({{"address", carrier.address}, {"calls", carrier.calls}});
  }
  return list;
}

Checked<Response> discover(const RouteParts& parts, const Request& request) {
  const auto active = parts.config.get();
  Json ports = Json::array();
  for (const capture::SipPort& port :
       parts.ports.ports(active->snapshot->settings(), Clock::now())) {
    ports.push_back(Json(to_json(port)));
  }
  return http::success(request, {{"ports", ports}, {"carriers", likely_carriers(parts, *active)}});
}

}  // namespace

void add_port_status(const RouteParts& parts, Json& status) {
  const auto ports = parts.ports.ports(parts.config.snapshot()->settings(), Clock::now());
  for (const std::string& line : capture::describe_unguarded(ports))
    status["problems"].push_back(line);
  Json& numbers = status["capture"]["unguarded_ports"] = Json::array();
  for (const capture::SipPort& port : ports) {
    if (port.needs_guard()) numbers.push_back(port.port);
  }
}

void add_discover_route(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/discover",
             .role = Role::reader,
             .pool = HandlerPool::slow,
             .endpoint = "discover",
             .summary = "List this host's SIP ports, and the addresses that may be carriers",
             .response_schema = "Discovered"},
            discover);
}

}  // namespace sipsieve::api
