#include "sipsieve/webhooks/webhooks.hpp"

#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::api {
namespace {

Json webhooks_json(const std::vector<webhooks::WebhookState>& states) {
  Json list = Json::array();
  for (const auto& [name, origin, stats] : states) {
    list.push_back({{"name", name},
                    {"origin", origin},
                    {"state", stats.error.empty() ? "ok" : "failing"},
                    {"delivered", stats.delivered},
                    {"pending", stats.pending},
                    {"dropped", stats.dropped},
                    {"failures", stats.failures},
                    {"last_delivery",
                     Json(runtime::WallClock{}.to_json(stats.last_delivery.value_or(kNever)))},
                    {"last_error", stats.error.empty() ? Json() : Json(stats.error)}});
  }
  return list;
}

Checked<Response> list_webhooks(const RouteParts& parts, const Request& request) {
  const Json list = webhooks_json(parts.hooks.states());
  return http::page(request, list, list.size(), "");
}

Checked<Response> test_webhooks(const RouteParts& parts, const Request& request) {
  Json list = Json::array();
  for (const auto& [name, outcome] : parts.hooks.test(request.caller.name)) {
    list.push_back({{"name", name},
                    {"ok", outcome.has_value()},
                    {"error", outcome ? Json() : Json(outcome.error())}});
  }
  return http::success(request, list);
}

}  // namespace

void add_webhook_status(const RouteParts& parts, Json& status) {
  const std::vector<webhooks::WebhookState> states = parts.hooks.states();
  for (const auto& [name, origin, stats] : states) {
    if (!stats.error.empty())
      status["problems"].push_back(fmt::format("webhook {} fails: {}", name, stats.error));
  }
  status["webhooks"] = webhooks_json(states);
}

void add_webhook_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/webhooks",
             .role = Role::reader,
             .endpoint = "webhooks",
             .summary = "Show how each webhook is doing",
             .response_schema = "WebhookList"},
            list_webhooks);
  add_route(parts,
            {.method = "POST",
             .path = "/v2/webhooks/test",
             .pool = HandlerPool::slow,
             .endpoint = "webhooks",
             .action = "test",
             .summary = "Send each webhook a test event, and wait for the answers",
             .response_schema = "WebhookTests"},
            test_webhooks);
}

}  // namespace sipsieve::api
