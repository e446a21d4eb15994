#include <algorithm>
#include <cmath>
#include <ctime>
#include <sstream>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/failing_table.hpp"
#include "cli/output/human.hpp"
#include "cli/output/screen.hpp"
#include "cli/output/text_table.hpp"
#include "cli/output/usage_text.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::cli {
namespace {

// The counter that is nearest its limit or, with no limits, the highest.
const Json& fullest_counter(const Json& usage) {
  const Json& counters = field(usage, "counters");
  if (counters.empty()) return counters;
  return *std::ranges::max_element(counters, {}, [](const Json& counter) {
    return std::pair{share_of_limit(counter).value_or(0), number(counter, "count")};
  });
}

std::string share_bar(std::optional<double> share) {
  if (!share) return "";
  constexpr double kWidth = 8;
  const auto filled = static_cast<std::size_t>(std::ceil(std::min(*share, 1.0) * kWidth));
  return fmt::format("{:.<8}", std::string(filled, '#'));
}

// "per_second.invites" as "invites/s".
std::string limit_unit(const std::string& limit) {
  std::string counter = limit.substr(limit.find('.') + 1);
  if (counter == "total_packets") counter = "packets";
  return counter + (limit.starts_with("per_second") ? "/s" : "/min");
}

void add_top_row(TextTable& table, const Json& usage, std::size_t key_bytes) {
  const Json& counter = fullest_counter(usage);
  const auto share = share_of_limit(counter);
  const std::string key = text(usage, "key");
  table.add({{text(usage, "scope")},
             {key.empty() ? "-" : printable(key, key_bytes)},
             {percent(share), share_style(share)},
             {share_bar(share), share_style(share)},
             {grouped(number(counter, "count"))},
             {share ? grouped(number(counter, "allowed")) : "none"},
             {limit_unit(text(counter, "limit"))}});
}

void print_top(const Console& console, const Json& busiest) {
  constexpr auto kRight = TextTable::Align::right;
  const std::size_t key_bytes = console.out_is_terminal ? 40 : 1000;
  TextTable table{
      {{"SCOPE"}, {"WHO"}, {"SHARE", kRight}, {}, {"NOW", kRight}, {"LIMIT", kRight}, {"OF"}}};
  if (const Json& all = field(busiest, "system"); !all.is_null()) {
    add_top_row(table, all, key_bytes);
  }
  for (const char* scope : {"accounts", "devices", "sources"}) {
    const Json& rows = field(busiest, scope);
    if (console.out_is_terminal && !rows.empty()) table.add({});
    for (const Json& usage : rows) add_top_row(table, usage, key_bytes);
  }
  if (table.empty()) {
    console.line("Nothing was counted in the last minute.");
  } else {
    table.print(console);
  }

  TextTable failing = failing_table();
  for (const Json& name : field(busiest, "failing")) add_failing_row(failing, name);
  if (failing.empty()) return;
  console.line("");
  failing.print(console);
}

Outcome<Json> ask_busiest(const DaemonLink& link, std::size_t count) {
  return link.ask("GET", "/v2/top", {{"count", std::to_string(count)}});
}

std::string top_frame(const Console& terminal, const DaemonLink& link, std::size_t count) {
  std::ostringstream frame;
  const Console console{frame, frame, true, true, terminal.colour};
  console.line("{}  {}  {}", console.paint(Style::bold, "sipsieve top"),
               local_time(static_cast<double>(std::time(nullptr))),
               console.paint(Style::dim, "q quits"));
  const auto state = link.ask("GET", "/v2/status");
  const auto busiest = state ? ask_busiest(link, count) : state;
  if (!busiest) {
    console.line("{}", console.paint(Style::bad, busiest.error().message));
    return frame.str();
  }
  const auto problems = texts(*state, "problems");
  console.line("{}, {}, {} verified  {}", text(*state, "mode"),
               counted(number(field(*state, "blocks"), "total"), "block"),
               grouped(number(*state, "verified")),
               console.paint(Style::bad, problems.empty() ? "" : problems.front()));
  console.line("");
  print_top(console, *busiest);
  return frame.str();
}

// A quarter of the rows that the headings and the gaps leave.
std::size_t rows_for_each_scope() {
  return (std::max<std::size_t>(LiveScreen::rows(), 14) - 10) / 4;
}

}  // namespace

Outcome<> top(const Context& context, const TopOptions& options) {
  const auto interval = config::parse_duration(options.interval);
  if (!interval) return invalid("--interval: {}", interval.error());
  if (*interval < 100ms || *interval > 1h) return invalid("--interval must be from 100ms to 1h");
  // Keys and signals wait while the daemon is asked.
  const auto link = DaemonLink::open(context, 10s);
  if (!link) return std::unexpected(link.error());
  const auto busiest = ask_busiest(*link, options.count.value_or(10));
  if (!busiest) return std::unexpected(busiest.error());

  const Console& console = context.console;
  if (context.json) {
    console.json(*busiest);
  } else if (options.once || !console.out_is_terminal) {
    print_top(console, *busiest);
  } else {
    LiveScreen screen{console.out};
    do {
      screen.draw(top_frame(console, *link, options.count.value_or(rows_for_each_scope())));
    } while (screen.wait(*interval));
  }
  return {};
}

}  // namespace sipsieve::cli
