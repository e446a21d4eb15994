#include <nlohmann/json.hpp>

#include "api/failing.hpp"
#include "api/usage_json.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::api {
namespace {

Checked<Response> top(const RouteParts& parts, const Request& request) {
  const auto count = http::query_number(request, "count", 10, 1, 1000);
  if (!count) return std::unexpected(count.error());
  const Caller& caller = request.caller;
  policy::Survey survey{.keep = *count, .account = caller.account};
  const auto step = [&](policy::Engine& engine) { return engine.survey(survey); };
  for (bool complete = false; !complete;) complete = parts.engine.call(step);
  const FailingList failing =
      list_failing(parts.engine, most_failures_first, *count,
                   [&](const policy::FailingName& name) { return caller.may_see(name.account); });
  return http::success(
      request, {{"system", caller.account.empty() ? usage_json(survey.system, nullptr) : Json()},
                {"accounts", usages_json(survey.accounts, caller, nullptr)},
                {"devices", usages_json(survey.devices, caller, nullptr)},
                {"sources", usages_json(survey.sources, caller, nullptr)},
                {"failing", failing_json(failing.first)}});
}

Checked<Response> traffic(const RouteParts& parts, const Request& request) {
  const runtime::Traffic history = parts.monitor.traffic();
  const auto series = [&](std::uint64_t runtime::TrafficCounts::* count) {
    Json list = Json::array();
    for (const runtime::TrafficCounts& second : history.seconds()) list.push_back(second.*count);
    return list;
  };
  return http::success(request, {{"until", Json(runtime::WallClock{}.to_json(history.until()))},
                                 {"register", series(&runtime::TrafficCounts::registers)},
                                 {"invite", series(&runtime::TrafficCounts::invites)},
                                 {"other", series(&runtime::TrafficCounts::other)},
                                 {"dropped", series(&runtime::TrafficCounts::dropped)}});
}

Checked<Response> observed_peaks(const RouteParts& parts, const Request& request) {
  return http::success(request, Json(suggest::report_json(parts.peaks.report())));
}

}  // namespace

void add_insight_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/top",
             .role = Role::reader,
             .reach = Reach::filtered,
             .endpoint = "top",
             .summary = "List the accounts, devices and sources nearest to their limits",
             .query = {{"count", "How many of each, up to 1,000; 10 if absent", "integer"}},
             .response_schema = "Top"},
            top);
  add_route(parts,
            {.method = "GET",
             .path = "/v2/traffic",
             .role = Role::reader,
             .endpoint = "traffic",
             .summary = "Count the last ten minutes of traffic, second by second",
             .response_schema = "Traffic"},
            traffic);
  add_route(parts,
            {.method = "GET",
             .path = "/v2/peaks",
             .role = Role::reader,
             .pool = HandlerPool::slow,
             .endpoint = "peaks",
             .summary = "Give the peaks of ordinary traffic since the start, for `suggest`",
             .response_schema = R"({"type": "object"})"},
            observed_peaks);
}

}  // namespace sipsieve::api
