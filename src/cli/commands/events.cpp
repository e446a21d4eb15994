#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <limits>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/events/block_text.hpp"
#include "sipsieve/events/moment.hpp"
#include "sipsieve/events/selection.hpp"

namespace sipsieve::cli {
namespace {

std::string event_details(const Json& event) {
  const std::string kind = text(event, "event");
  const std::uint64_t count = number(event, "count");
  const std::string target = events::who(event);
  if (kind == "block" || kind == "report") {
    const std::string message = events::causing_message(event);
    const std::uint64_t holds = number(event, "holds");
    return fmt::format(
        "{}, {} {}: {}{}{}", target, events::what_drops(event), events::block_length(event),
        events::why_blocked(event),
        holds > 1 ? fmt::format(", {} times since the last event", grouped(holds)) : "",
        message.empty() ? "" : "; " + message);
  }
  if (kind == "unblock") {
    return fmt::format("{}, {}: {}, {} dropped", target, events::what_drops(event),
                       text(event, "why"), grouped(number(event, "dropped")));
  }
  if (kind == "name_under_attack") {
    return fmt::format("wrong passwords for {} come from {}", text(event, "device"),
                       counted(number(event, "addresses"), "address"));
  }
  if (kind == "outage_began") return "the SBC refuses most of the names that it had accepted";
  if (kind == "outage_ended") return "the SBC accepts known names again";
  if (kind == "allow") {
    const std::string reason = text(event, "reason");
    return fmt::format("{} for {}{}", text(event, "address"), short_span(real(event, "seconds")),
                       reason.empty() ? "" : ": " + reason);
  }
  if (kind == "disallow") return fmt::format("{}: {}", text(event, "address"), text(event, "why"));
  if (kind == "flood_started") {
    return fmt::format("the gate drops {} a second, most in the lane {}",
                       counted(number(event, "dropped_per_second"), "packet"), text(event, "lane"));
  }
  if (kind == "flood_ended") {
    return fmt::format("the gate dropped {} in {}", counted(number(event, "dropped"), "packet"),
                       short_span(real(event, "seconds")));
  }
  if (kind == "reload") {
    if (flag(event, "ok")) return "done";
    return fmt::format("failed: {}", fmt::join(texts(event, "errors"), "; "));
  }
  if (kind == "omitted") return counted(count, "event") + " came too fast to keep";
  return compact(event);
}

std::string event_line(const Console& console, const Json& event) {
  const std::string kind = text(event, "event");
  const std::string by = text(event, "by");
  const Style style = kind == "block" ? Style::bad : kind == "unblock" ? Style::good : Style::bold;
  return fmt::format("{}  {}  {}{}", local_time(real(event, "time")),
                     console.paint(style, fmt::format("{:<7}", kind)), event_details(event),
                     by.empty() ? "" : " [" + by + "]");
}

struct WantedEvents {
  Query query_from(double unix_seconds) const {
    Query query = criteria;
    query["since"] = fmt::format("{:.6f}", unix_seconds);
    if (until) query["until"] = fmt::format("{:.6f}", *until);
    return query;
  }

  // A daemon of version 0.1.0, not yet restarted, knows only some of the criteria.
  bool passes(const Json& event) const {
    return selection.takes(event) && (!until || real(event, "time") <= *until);
  }

  Query criteria;
  events::EventSelection selection;
  double since = 0;  // Unix time
  std::optional<double> until;
};

Outcome<WantedEvents> event_filter(const EventsOptions& options) {
  WantedEvents wanted{.criteria = options.criteria};
  std::erase_if(wanted.criteria, [](const auto& entry) { return entry.second.empty(); });
  if (const auto address = wanted.criteria.find("address"); address != wanted.criteria.end()) {
    const auto sender = parse_sender(address->second);
    if (!sender) return invalid("--address: {}", sender.error());
    address->second = to_string(*sender);
  }
  const auto selection = events::EventSelection::parse(wanted.criteria);
  if (!selection)
    return invalid("--{}: {}", selection.error().criterion, selection.error().message);
  wanted.selection = *selection;
  const auto now = std::chrono::system_clock::now();
  if (options.since) {
    const auto since = events::parse_moment(*options.since, events::DayEdge::start, now);
    if (!since) return invalid("--since: {}", since.error());
    wanted.since = to_seconds(since->time_since_epoch());
  }
  if (options.until) {
    const auto until = events::parse_moment(*options.until, events::DayEdge::end, now);
    if (!until) return invalid("--until: {}", until.error());
    wanted.until = to_seconds(until->time_since_epoch());
    if (*wanted.until < wanted.since) return invalid("--until is before --since");
  }
  return wanted;
}

}  // namespace

Outcome<> events(const Context& context, const EventsOptions& options) {
  const auto filter = event_filter(options);
  if (!filter) return std::unexpected(filter.error());
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());

  const Console& console = context.console;
  std::uint64_t printed = 0;
  std::uint64_t last_id = 0;
  double last_time = filter->since;
  const auto print = [&](const Json& event) {
    last_id = number(event, "id");
    last_time = real(event, "time");
    if (!filter->passes(event)) return;
    console.line("{}", context.json ? compact(event) : event_line(console, event));
    ++printed;
  };
  const auto history = link->list("/v2/events/history", filter->query_from(filter->since),
                                  std::numeric_limits<std::uint64_t>::max(), print);
  if (!history) return std::unexpected(history.error());
  if (!options.follow) {
    if (printed == 0 && !context.json) console.line("No events.");
    return {};
  }

  // The stream starts a little before the history's end, so that nothing falls between them.
  console.out.flush();
  const auto followed =
      link->follow("/v2/events", filter->query_from(std::max(last_time - 1, filter->since)),
                   [&](const Json& event) {
                     if (number(event, "id") > last_id) print(event);
                     return static_cast<bool>(console.out.flush());
                   });
  if (!followed || !console.out) return followed;
  return failed("the daemon ended the stream: it has stopped, or this reader fell behind");
}

}  // namespace sipsieve::cli
