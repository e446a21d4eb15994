#include "sipsieve/api/service.hpp"

#include <utility>

#include "api/document_routes.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/http/server/server.hpp"

namespace sipsieve::api {

struct Service::Parts {
  Parts(Host& its_host, std::string its_node, std::string its_version)
      : host(its_host), node(std::move(its_node)), version(std::move(its_version)) {}

  Host& host;
  std::string node;
  std::string version;
  Router router;
  http::Server server{router, [this] { return host.snapshot(); }, {node, version}};
};

Service::Service(Host& host, Checker& checker, std::string node, std::string version)
    : parts_(std::make_unique<Parts>(host, std::move(node), std::move(version))) {
  add_check_routes(router(), host, checker);
  add_account_routes(router(), host);
  add_limit_routes(router(), host);
  add_tier_routes(router(), host);
  add_meta_routes(router());
  add_page_routes(router());
}

void add_runtime_routes(const RouteParts& parts) {
  for (const auto add :
       {add_status_routes, add_metrics_route, add_block_routes, add_block_edit_routes,
        add_event_routes, add_explain_route, add_failing_route, add_insight_routes, add_list_routes,
        add_allowance_routes, add_discover_route, add_host_routes, add_webhook_routes}) {
    add(parts);
  }
}

Service::~Service() = default;

Router& Service::router() { return parts_->router; }
Result<> Service::start() { return parts_->server.start(); }
void Service::stop() { parts_->server.stop(); }
http::ServerStats Service::stats() const { return parts_->server.stats(); }

Result<> Service::reload_certificate() {
  auto context = http::load_tls(parts_->host.snapshot()->settings().api);
  if (!context) return std::unexpected(context.error());
  parts_->server.use_tls(std::move(*context));
  return {};
}

}  // namespace sipsieve::api
