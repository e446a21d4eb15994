#include <charconv>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"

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

Checked<store::EventFilter> parse_event_filter(const Request& request) {
  constexpr double kLatestTime = 8e9;  // the clock's range
  const auto blocks = parse_block_filter(request);
  if (!blocks) return std::unexpected(blocks.error());
  store::EventFilter filter{.address = blocks->address,
                            .device = blocks->device,
                            .realm = blocks->realm,
                            .account = blocks->account};
  if (const auto text = request.query_value("since")) {
    const auto seconds = parse_whole_text<double>(*text);
    if (!seconds || !(std::abs(*seconds) < kLatestTime)) {
      return invalid(request, "since", "expected a Unix time in seconds");
    }
    filter.since = store::WallTime{
        std::chrono::duration_cast<Duration>(std::chrono::duration<double>{*seconds})};
  }
  return filter;
}

Checked<std::vector<store::Event>> read_events(const RouteParts& parts, const Request& request,
                                               const store::EventFilter& filter) {
  auto events = parts.store.events(filter);
  if (!events) return std::unexpected(http::refusal(request, 503, events.error()));
  return std::move(*events);
}

Checked<Response> list_events(const RouteParts& parts, const Request& request) {
  auto filter = parse_event_filter(request);
  if (!filter) return std::unexpected(filter.error());
  const auto size = http::query_number(request, "page_size", 1000, 1, kMaxEventPage);
  if (!size) return std::unexpected(size.error());
  const auto start =
      http::query_number(request, "start_key", 1, 1, std::numeric_limits<std::int64_t>::max());
  if (!start) return std::unexpected(start.error());
  filter->after_id = *start - 1;
  filter->limit = *size + 1;
  filter->newest = false;

  parts.recorder.settle();
  const auto events = read_events(parts, request, *filter);
  if (!events) return std::unexpected(events.error());
  const std::size_t shown = std::min(events->size(), *size);
  std::string data = "[";
  for (std::size_t i = 0; i < shown; ++i)
    data += (i > 0 ? "," : "") + runtime::to_json((*events)[i]).dump();
  return http::page_of_text(request, data + "]", shown, events->size(),
                            events->size() > shown ? std::to_string(events->back().id) : "");
}

Checked<Response> stream_events(const RouteParts& parts, const Request& request) {
  auto filter = parse_event_filter(request);
  if (!filter) return std::unexpected(filter.error());
  const auto resumed =
      parse_whole_text<std::uint64_t>(request.header("Last-Event-ID").value_or(""));

  std::uint64_t last_id = 0;
  Response response = parts.events.subscribe(request, last_id);
  if (!response.stream || (!resumed && !filter->since)) return response;
  const auto missed = read_events(parts, request,
                                  {.after_id = resumed.value_or(0),
                                   .since = filter->since,
                                   .account = request.caller.account,
                                   .limit = kMaxEventPage});
  if (!missed) return std::unexpected(missed.error());
  for (const store::Event& event : *missed) {
    if (event.id > last_id) break;
    response.body += http::EventHub::format(event.type, runtime::to_json(event).dump(),
                                            std::to_string(event.id));
  }
  return response;
}

}  // namespace

void add_event_routes(const RouteParts& parts) {
  add_route(
      parts,
      {.method = "GET",
       .path = "/v2/events",
       .role = Role::reader,
       .reach = Reach::filtered,
       .endpoint = "events",
       .summary = "Follow blocks, unblocks and reloads as server-sent events",
       .query = {{"since", "A Unix time: up to 10,000 events since then come first", "number"}},
       .response_type = "text/event-stream"},
      stream_events);
  auto query = block_filter_parameters();
  query.insert(query.end(), {{"since", "Only those since this Unix time", "number"},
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
