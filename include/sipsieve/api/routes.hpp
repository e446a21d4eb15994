#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string>

#include "sipsieve/api/service.hpp"
#include "sipsieve/http/envelope.hpp"
#include "sipsieve/http/router.hpp"
#include "sipsieve/runtime/blocks/unblocker.hpp"
#include "sipsieve/runtime/health/health_monitor.hpp"
#include "sipsieve/runtime/reloader.hpp"
#include "sipsieve/suggest/live_peak_meter.hpp"

namespace sipsieve::daemon {

// What the routes reach. It outlives the server.
struct RouteParts {
  Core& core;
  Ledger& ledger;
  ManualBlocks& manual;
  Unblocker& unblocker;
  Reloader& reloader;
  Monitor& monitor;
  peaks::Watch& peaks;
  control::Service& service;
  std::string node;
  std::string version;
  Instant started = Clock::now();
};

using RouteHandler = control::Checked<control::Response> (*)(const RouteParts&,
                                                             const control::Request&);

inline void add_route(const RouteParts& parts, control::Route route, RouteHandler handler) {
  parts.service.router().add(std::move(route), [&parts, handler](const control::Request& request) {
    auto outcome = handler(parts, request);
    return outcome ? std::move(*outcome) : std::move(outcome.error());
  });
}

inline std::unexpected<control::Response> invalid(const control::Request& request,
                                                  std::string field, std::string message) {
  return std::unexpected(
      control::validation_failed(request, {{std::move(field), std::move(message)}}));
}

void add_block_routes(const RouteParts& parts);
void add_block_edit_routes(const RouteParts& parts);
void add_event_routes(const RouteParts& parts);
void add_explain_route(const RouteParts& parts);
void add_insight_routes(const RouteParts& parts);
void add_status_routes(const RouteParts& parts);
void add_metrics_route(const RouteParts& parts);

// The filter that a query asks for, kept to the caller's account.
control::Checked<BlockFilter> parse_block_filter(const control::Request& request);
std::vector<control::QueryParameter> block_filter_parameters();

// Calls `take` with the public form of each block, which has its times and the kernel's count.
void describe_blocks(Core& core, std::span<const Listed> blocks,
                     const std::function<void(const Listed&, const nlohmann::json&)>& take);
// The first hundred of them.
nlohmann::json some_blocks_json(Core& core, std::span<const Listed> blocks);

}  // namespace sipsieve::daemon
