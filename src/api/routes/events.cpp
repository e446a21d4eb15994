#include <algorithm>
#include <charconv>
#include <cmath>
#include <deque>
#include <functional>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/events/moment.hpp"
#include "sipsieve/events/selection.hpp"

namespace sipsieve::api {
namespace {

constexpr std::size_t kMaxEventPage = 10'000;

template <typename Number>
std::optional<Number> parse_whole_text(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return number;
}

struct EventQuery {
  events::EventSelection selection;
  store::EventFilter stored;  // what the store can tell by itself
  std::optional<store::WallTime> until;
};

Checked<std::optional<store::WallTime>> query_moment(const Request& request, const char* name,
                                                     events::DayEdge edge) {
  constexpr double kLatestTime = 8e9;  // the clock's range
  const auto text = request.query_value(name);
  if (!text) return std::nullopt;
  if (const auto seconds = parse_whole_text<double>(*text);
      seconds && !events::is_date_in_digits(*text)) {
    if (!(std::abs(*seconds) < kLatestTime))
      return invalid(request, name, "expected a Unix time in seconds");
    return store::WallTime{
        std::chrono::duration_cast<Duration>(std::chrono::duration<double>{*seconds})};
  }
  const auto moment = events::parse_moment(*text, edge, std::chrono::system_clock::now());
  if (!moment) return invalid(request, name, moment.error());
  return *moment;
}

Checked<EventQuery> parse_event_query(const Request& request) {
  std::map<std::string, std::string> criteria;
  for (const auto& [name, meaning] : events::EventSelection::kCriteria)
    criteria[name] = request.query_value(name).value_or("");
  std::string& account = criteria["account"];
  if (account.empty()) account = request.caller.account;
  if (!request.caller.may_see(account)) {
    return std::unexpected(http::refusal(request, 403, "this token is for another account"));
  }
  auto selection = events::EventSelection::parse(criteria);
  if (!selection) return invalid(request, selection.error().criterion, selection.error().message);
  const auto since = query_moment(request, "since", events::DayEdge::start);
  if (!since) return std::unexpected(since.error());
  const auto until = query_moment(request, "until", events::DayEdge::end);
  if (!until) return std::unexpected(until.error());
  return EventQuery{
      std::move(*selection), {.since = *since, .account = account, .newest = false}, *until};
}

bool is_selected(const EventQuery& query, const store::Event& event) {
  if (query.until && event.time > *query.until) return false;
  if (query.selection.takes_all()) return true;
  // The public form is slow to make, so most events are told apart without it.
  return query.selection.may_take(event.type, event.block) &&
         query.selection.takes(runtime::to_json(event));
}

// From the end that the query names, until `take` returns false. It reads in slices, so the
// store's writes go on.
Result<> read_events(const RouteParts& parts, EventQuery query,
                     const std::function<bool(store::Event)>& take) {
  for (;;) {
    auto slice = parts.store.events(query.stored);
    if (!slice) return std::unexpected(slice.error());
    if (query.stored.newest) std::ranges::reverse(*slice);
    for (store::Event& event : *slice) {
      if (query.stored.newest) {
        query.stored.up_to_id = event.id - 1;
      } else {
        query.stored.after_id = event.id;
      }
      if (is_selected(query, event) && !take(std::move(event))) return {};
    }
    if (slice->size() < query.stored.limit) return {};
  }
}

Checked<Response> list_events(const RouteParts& parts, const Request& request) {
  auto query = parse_event_query(request);
  if (!query) return std::unexpected(query.error());
  const auto size = http::query_number(request, "page_size", 1000, 1, kMaxEventPage);
  if (!size) return std::unexpected(size.error());
  const std::string_view sort = request.query_value("sort").value_or("");
  if (!sort.empty() && sort != "time" && sort != "-time") {
    return invalid(request, "sort", "expected time, or -time for the newest first");
  }
  store::EventFilter& stored = query->stored;
  stored.newest = sort == "-time";
  const auto start = http::query_number(request, "start_key", stored.newest ? stored.up_to_id : 1,
                                        1, std::numeric_limits<std::int64_t>::max());
  if (!start) return std::unexpected(start.error());
  if (stored.newest) {
    stored.up_to_id = *start;
  } else {
    stored.after_id = *start - 1;
  }

  parts.recorder.settle();
  std::string data = "[";
  std::size_t shown = 0;
  std::string next;
  const auto read = read_events(parts, *query, [&](const store::Event& event) {
    if (shown == *size) {
      next = std::to_string(event.id);
    } else {
      data += (shown++ > 0 ? "," : "") + runtime::to_json(event).dump();
    }
    return next.empty();
  });
  if (!read) return http::refusal(request, 503, read.error());
  return http::page_of_text(request, data + "]", shown, shown + (next.empty() ? 0 : 1), next);
}

Checked<Response> stream_events(const RouteParts& parts, const Request& request) {
  auto query = parse_event_query(request);
  if (!query) return std::unexpected(query.error());
  if (query->until) return invalid(request, "until", "a stream has no end: ask /v2/events/history");
  const auto resumed =
      parse_whole_text<std::uint64_t>(request.header("Last-Event-ID").value_or(""));

  http::EventHub::DataFilter wants;
  if (!query->selection.takes_all()) {
    wants = [selection = query->selection](std::string_view data) {
      return selection.takes(nlohmann::json::parse(data));
    };
  }
  std::uint64_t last_id = 0;
  Response response = parts.events.subscribe(request, std::move(wants), last_id);
  if (!response.stream || (!resumed && !query->stored.since)) return response;
  query->stored.after_id = resumed.value_or(0);
  std::deque<store::Event> missed;
  const auto read = read_events(parts, *query, [&](store::Event event) {
    if (event.id > last_id) return false;
    if (missed.size() == kMaxEventPage) missed.pop_front();
    missed.push_back(std::move(event));
    return true;
  });
  if (!read) return http::refusal(request, 503, read.error());
  for (const store::Event& event : missed) {
    response.body += http::EventHub::format(event.type, runtime::to_json(event).dump(),
                                            std::to_string(event.id));
  }
  return response;
}

std::vector<http::QueryParameter> event_parameters(std::vector<http::QueryParameter> own) {
  for (const auto& [name, meaning] : events::EventSelection::kCriteria)
    own.push_back({name, meaning});
  return own;
}

}  // namespace

void add_event_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/events",
             .role = Role::reader,
             .reach = Reach::filtered,
             .endpoint = "events",
             .summary = "Follow blocks, unblocks and reloads as server-sent events",
             .query = event_parameters(
                 {{"since", "A Unix time or a date: up to 10,000 events since then come first"}}),
             .response_type = "text/event-stream"},
            stream_events);
  const auto query =
      event_parameters({{"since", "Only those since this Unix time or date"},
                        {"until", "Only those up to this Unix time or date"},
                        {"sort", "-time gives the newest first"},
                        {"page_size", "From 1 to 10,000; 1,000 if absent", "integer"},
                        {"start_key", "The next_start_key of the page before"}});
  add_route(parts,
            {.method = "GET",
             .path = "/v2/events/history",
             .role = Role::reader,
             .reach = Reach::filtered,
             .endpoint = "events",
             .action = "history",
             .summary = "List past events, oldest first",
             .query = query,
             .response_schema = "EventList"},
            list_events);
}

}  // namespace sipsieve::api
