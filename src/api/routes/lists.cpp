#include <fmt/ranges.h>

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "api/list_json.hpp"
#include "sipsieve/api/routes.hpp"

namespace sipsieve::api {
namespace {

// In observe mode no kernel drops for a list, so the engine's count stands beside it.
Json lists_with_counts(const RouteParts& parts, const std::vector<lists::ListStatus>& statuses) {
  const bool observes = parts.config.get()->mode == config::Mode::observe;
  std::map<std::string, std::uint64_t> counts;
  if (observes) {
    counts = parts.engine.call([](policy::Engine& engine) { return engine.messages_by_list(); });
  }
  Json all = lists_json(statuses, parts.firewall.stats());
  for (Json& list : all) {
    list["would_drop"] = observes ? Json(counts[list["name"].get<std::string>()]) : Json();
  }
  return {{"lists", std::move(all)}};
}

Checked<Response> show_lists(const RouteParts& parts, const Request& request) {
  return http::success(request, lists_with_counts(parts, parts.lists.statuses()));
}

// It waits for other people's servers, so it must hold none of the API's threads.
void refresh_lists(const RouteParts& parts, const Request& request, const http::Reply& reply) {
  const auto answer = [&parts, &request, reply](const std::vector<lists::ListStatus>& statuses) {
    Json data = lists_with_counts(parts, statuses);
    const auto problems = list_problems(statuses);
    if (problems.empty()) return reply(http::success(request, data));
    data["message"] = fmt::format("{}", fmt::join(problems, "\n"));
    reply(http::refusal_with_data(request, 502, data));
  };
  if (!parts.lists.refresh(request.param("name"), answer)) {
    reply(http::bad_identifier(request, request.param("name")));
  }
}

}  // namespace

void add_list_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/lists",
             .role = Role::reader,
             .endpoint = "lists",
             .summary = "Show the named lists of addresses",
             .response_schema = "Lists"},
            show_lists);
  for (const auto& [path, summary] :
       {std::pair{"/v2/lists/refresh", "Fetch every list now, and wait for the result"},
        std::pair{"/v2/lists/{name}/refresh", "Fetch one list now, and wait for the result"}}) {
    parts.service.router().add_deferred({.method = "POST",
                                         .path = path,
                                         .endpoint = "lists",
                                         .action = "refresh",
                                         .summary = summary,
                                         .response_schema = "Lists"},
                                        [&parts](const Request& request, const http::Reply& reply) {
                                          refresh_lists(parts, request, reply);
                                        });
  }
}

}  // namespace sipsieve::api
