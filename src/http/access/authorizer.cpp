#include "http/access/authorizer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "http/query.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

bool lacks_credentials(const Request& request, const Route* route) {
  return request.caller.role == Role::anyone && (route == nullptr || route->role != Role::anyone);
}

Response unauthorized(const Request& request) {
  Response response = refusal(request, 401,
                              presented_secret(request).empty()
                                  ? "send a token in X-Auth-Token or as a Bearer token; `sipsieve "
                                    "token create` makes one"
                                  : "the token is unknown or was revoked");
  response.headers.emplace_back("WWW-Authenticate", "Bearer realm=\"sipsieve\"");
  return response;
}

Response unrouted(const Request& request, const std::vector<std::string_view>& allowed) {
  if (allowed.empty()) {
    return refusal(
        request, 404,
        fmt::format("no route is {}; /openapi.json lists them", printable(request.path)));
  }
  const std::string methods = fmt::format("{}", fmt::join(allowed, ", "));
  Response response = refusal(request, 405, "this route takes " + methods);
  response.headers.emplace_back("Allow", methods);
  return response;
}

Response throttled(const Request& request, const config::TokenBuckets& settings, std::uint32_t cost,
                   Duration wait) {
  const bool never = wait == Duration::max();
  const auto seconds = std::max(
      std::chrono::ceil<std::chrono::seconds>(never ? settings.tokens_fill_time : wait), 1s);
  Response response =
      refusal(request, 429,
              never ? fmt::format("this request costs {}, more than its bucket will hold",
                                  counted(cost, "token"))
                    : fmt::format("too many requests; try again in {} s", seconds.count()));
  response.headers.emplace_back("Retry-After", std::to_string(seconds.count()));
  return response;
}

std::optional<std::string> why_forbidden(const Request& request, const Route& route) {
  const Caller& caller = request.caller;
  if (route.role == Role::anyone) return std::nullopt;
  const bool in_reach =
      caller.account.empty() || route.reach == Reach::filtered ||
      (route.reach == Reach::account && caller.may_see(request.param("account_id")));
  if (!in_reach) return fmt::format("this token is confined to account {}", caller.account);
  if (caller.role < route.role) return "this needs a token with the admin role";
  return std::nullopt;
}

}  // namespace

Authorizer::Authorizer(const Router& router, const ConfigSource& config)
    : router_(router),
      config_(config),
      keyring_(TokenFile{config()->settings().state_dir}),
      buckets_(config()->settings().api.max_buckets) {}

Checked<const Router::RouteEntry*> Authorizer::admit(Request& request, const Peer& peer,
                                                     Instant now) {
  Router::Match match = router_.find(request.method, request.path);
  const Route* route = match.entry != nullptr ? &match.entry->route : nullptr;
  request.params = std::move(match.params);
  request.caller = identify(request, peer);

  if (auto charged = charge(request, route, now); !charged)
    return std::unexpected(std::move(charged.error()));
  if (lacks_credentials(request, route)) return std::unexpected(unauthorized(request));
  if (route == nullptr) return std::unexpected(unrouted(request, match.allowed));
  if (const auto why = why_forbidden(request, *route)) {
    return std::unexpected(refusal(request, 403, *why));
  }
  request.warnings = query_warnings(request, *route);
  return match.entry;
}

bool Authorizer::still_admits(const Request& request) {
  return !request.caller.address || keyring_.find(presented_secret(request)) != nullptr;
}

Caller Authorizer::identify(const Request& request, const Peer& peer) {
  if (const uid_t* user = std::get_if<uid_t>(&peer)) {
    return {.name = fmt::format("control socket (uid {})", *user), .role = Role::admin};
  }
  const auto address = std::get<net::Address>(peer);
  const std::string_view secret = presented_secret(request);
  const Token* token = secret.empty() ? nullptr : keyring_.find(secret);
  if (token == nullptr) return {.address = address};
  return {token->name, token->role, token->account, address};
}

Checked<> Authorizer::charge(const Request& request, const Route* route, Instant now) {
  if (!request.caller.address) return {};
  const config::SnapshotPtr snapshot = config_();
  const config::ApiSettings& api = snapshot->settings().api;
  if (api.token_costs.flat == 0 && api.token_costs.by_path.empty()) return {};

  const CostNames names =
      route == nullptr
          ? cost_names_of_path(request.method, request.path)
          : CostNames{std::string{request.param("account_id")}, route->endpoint, route->method,
                      route->action, route->free || route->role == Role::anyone};
  const bool failed_login = lacks_credentials(request, route);
  const std::uint32_t cost = std::max(cost_of(api.token_costs, names), failed_login ? 1U : 0U);
  if (cost == 0) return {};

  net::Address client = *request.caller.address;
  if (!client.is_v4())
    client = net::Prefix::of(client, snapshot->settings().block.ipv6_prefix).first;
  const auto take = [&](std::string_view account) {
    return buckets_.take(api.token_buckets, client, account, cost, now);
  };
  // A guesser also pays as an address, or each account id that it made up would be a full bucket.
  limits::Decision decision = take(failed_login ? "" : names.account);
  if (decision.allowed && failed_login && !names.account.empty()) decision = take(names.account);
  if (decision.allowed) return {};
  return std::unexpected(throttled(request, api.token_buckets, cost, decision.retry_after));
}

}  // namespace sipsieve::http
