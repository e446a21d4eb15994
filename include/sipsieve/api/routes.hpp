#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/service.hpp"
#include "sipsieve/capture/ports/port_watch.hpp"
#include "sipsieve/dns/resolver.hpp"
#include "sipsieve/lists/updater.hpp"
#include "sipsieve/runtime/allowances.hpp"
#include "sipsieve/runtime/blocks/unblocker.hpp"
#include "sipsieve/runtime/health/health_monitor.hpp"
#include "sipsieve/runtime/reloader.hpp"
#include "sipsieve/suggest/live_peak_meter.hpp"

namespace sipsieve::api {

// What the routes reach. It outlives the server.
struct RouteParts {
  const runtime::ActiveConfigHolder& config;
  runtime::SharedEngine& engine;
  firewall::Firewall& firewall;
  const runtime::BlockIndex& index;
  store::Store& store;
  runtime::EventLog& events;
  const runtime::Peers& peers;
  runtime::VerdictRecorder& recorder;
  runtime::ManualBlocks& manual;
  runtime::Unblocker& unblocker;
  runtime::Reloader& reloader;
  lists::ListUpdater& lists;
  runtime::HealthMonitor& monitor;
  suggest::LivePeakMeter& peaks;
  runtime::Allowances& allowances;
  dns::HostResolver& resolver;
  capture::PortWatch& ports;
  const webhooks::Webhooks& hooks;
  Service& service;
  std::string node;
  std::string version;
  Instant started = Clock::now();
};

using RouteHandler = Checked<Response> (*)(const RouteParts&, const Request&);

inline void add_route(const RouteParts& parts, Route route, RouteHandler handler) {
  parts.service.router().add(std::move(route), [&parts, handler](const Request& request) {
    auto outcome = handler(parts, request);
    return outcome ? std::move(*outcome) : std::move(outcome.error());
  });
}

inline std::unexpected<Response> invalid(const Request& request, std::string field,
                                         std::string message) {
  return std::unexpected(
      http::validation_failed(request, {{std::move(field), std::move(message)}}));
}

// Every route that shows or changes the running state: those below.
void add_runtime_routes(const RouteParts& parts);

void add_allowance_routes(const RouteParts& parts);
void add_block_routes(const RouteParts& parts);
void add_block_edit_routes(const RouteParts& parts);
void add_discover_route(const RouteParts& parts);
void add_event_routes(const RouteParts& parts);
void add_explain_route(const RouteParts& parts);
void add_failing_route(const RouteParts& parts);
void add_host_routes(const RouteParts& parts);
void add_insight_routes(const RouteParts& parts);
void add_list_routes(const RouteParts& parts);
void add_status_routes(const RouteParts& parts);
void add_metrics_route(const RouteParts& parts);
void add_webhook_routes(const RouteParts& parts);

// Each adds its members to the data of /v2/status, and its lines to `problems`.
void add_host_status(const RouteParts& parts, Json& status);
void add_port_status(const RouteParts& parts, Json& status);
void add_webhook_status(const RouteParts& parts, Json& status);

// The filter that a query asks for, kept to the caller's account.
Checked<runtime::BlockFilter> parse_block_filter(const Request& request);
std::vector<http::QueryParameter> block_filter_parameters();

// Calls `take` with the public form of each block, which has its times and the kernel's count.
void describe_blocks(
    const RouteParts& parts, std::span<const runtime::IndexedBlock> blocks,
    const std::function<void(const runtime::IndexedBlock&, const nlohmann::json&)>& take);
// The first hundred of them.
nlohmann::json some_blocks_json(const RouteParts& parts,
                                std::span<const runtime::IndexedBlock> blocks);

}  // namespace sipsieve::api
