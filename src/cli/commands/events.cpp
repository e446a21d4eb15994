#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <limits>

#include "cli/commands.hpp"
#include "cli/daemon_link.hpp"
#include "cli/fields.hpp"
#include "cli/output/block_text.hpp"
#include "cli/output/human.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::cli {
namespace {

std::string event_details(const Json& event) {
  const std::string kind = text(event, "event");
  const std::uint64_t count = number(event, "count");
  const std::string target = count > 1 ? counted(count, "address") : who(event);
  if (kind == "block" || kind == "report") {
    const std::string message = causing_message(event);
    const std::uint64_t holds = number(event, "holds");
    return fmt::format(
        "{}, {} {}: {}{}{}", target, what_drops(event), block_length(event), why_blocked(event),
        holds > 1 ? fmt::format(", {} times since the last event", grouped(holds)) : "",
        message.empty() ? "" : "; " + message);
  }
  if (kind == "unblock") {
    return fmt::format("{}, {}: {}, {} dropped", target, what_drops(event), text(event, "why"),
                       grouped(number(event, "dropped")));
  }
  if (kind == "name_under_attack") {
    return fmt::format("wrong passwords for {} come from {}", text(event, "device"),
                       counted(number(event, "addresses"), "address"));
  }
  if (kind == "outage_began") return "the SBC refuses most of the names that it had accepted";
  if (kind == "outage_ended") return "the SBC accepts known names again";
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

// Applied here, so that the history and the stream pass the same events.
struct EventSelection {
  bool passes(const Json& event) const {
    if (account && text(event, "account") != *account) return false;
    if (!address) return true;
    const auto blocked_address = net::parse_prefix(text(event, "address"));
    return blocked_address && blocked_address->overlaps(*address);
  }

  double since = 0;  // Unix time
  std::optional<std::string> account;
  std::optional<net::Prefix> address;
};

Outcome<EventSelection> event_filter(const EventsOptions& options) {
  EventSelection filter{.account = options.account};
  if (options.since) {
    const auto span = config::parse_duration(*options.since);
    if (!span) return invalid("--since: {}", span.error());
    filter.since = to_seconds(std::chrono::system_clock::now().time_since_epoch() - *span);
  }
  if (options.address) {
    const auto sender = parse_sender(*options.address);
    if (!sender) return invalid("--address: {}", sender.error());
    filter.address = sender->address;
  }
  return filter;
}

Query events_since(double unix_seconds) { return {{"since", fmt::format("{:.3f}", unix_seconds)}}; }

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
  const auto history = link->list("/v2/events/history", events_since(filter->since),
                                  std::numeric_limits<std::uint64_t>::max(), print);
  if (!history) return std::unexpected(history.error());
  if (!options.follow) {
    if (printed == 0 && !context.json) console.line("No events.");
    return {};
  }

  // The stream starts a little before the history's end, so that nothing falls between them.
  console.out.flush();
  const auto followed = link->follow(
      "/v2/events", events_since(std::max(last_time - 1, filter->since)), [&](const Json& event) {
        if (number(event, "id") > last_id) print(event);
        return static_cast<bool>(console.out.flush());
      });
  if (!followed || !console.out) return followed;
  return failed("the daemon ended the stream: it has stopped, or this reader fell behind");
}

}  // namespace sipsieve::cli
