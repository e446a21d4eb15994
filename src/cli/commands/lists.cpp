#include <algorithm>
#include <string>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/http/http.hpp"

namespace sipsieve::cli {
namespace {

// A fetch that is under way, and the one asked for, may each take the longest `timeout`.
constexpr Duration kLongestRefresh = 21min;

void print_lists(const Context& context, const Json& data) {
  const Console& console = context.console;
  if (context.json) return console.json(data);
  constexpr auto kRight = TextTable::Align::right;
  const bool observes = std::ranges::any_of(
      field(data, "lists"), [](const Json& list) { return !field(list, "would_drop").is_null(); });
  const char* drops = observes ? "would_drop" : "dropped";
  TextTable table{{{"NAME"},
                   {"ACTION"},
                   {"ENTRIES", kRight},
                   {"SKIPPED", kRight},
                   {"AGE", kRight},
                   {"NEXT", kRight},
                   {observes ? "WOULD DROP" : "DROPPED", kRight},
                   {"FROM"}}};
  for (const Json& list : field(data, "lists")) {
    const bool has_age = !field(list, "age_seconds").is_null();
    const Style health = text(list, "last_error").empty() ? Style::plain : Style::bad;
    table.add({{text(list, "name"), health},
               {text(list, "action")},
               {grouped(number(list, "entries"))},
               {grouped(number(list, "skipped"))},
               {has_age ? short_span(real(list, "age_seconds")) : "-", health},
               {short_span(real(list, "next_refresh_seconds"))},
               {text(list, "action") == "block" ? grouped(number(list, drops)) : "-"},
               {text(list, "origin")}});
  }
  if (table.empty()) return console.line("There are no lists. Add [lists.NAME] to the settings.");
  table.print(console);
}

void print_list_notes(const Console& console, const Json& data, bool with_errors) {
  for (const Json& list : field(data, "lists")) {
    const std::string name = text(list, "name");
    if (const std::string error = text(list, "last_error"); with_errors && !error.empty()) {
      console.line("{}: {} {}", name, console.paint(Style::bad, "the last refresh failed:"), error);
    }
    if (const std::uint64_t count = number(list, "skipped_private"); count > 0) {
      console.line("{}: skipped {} as private; include_private = true would block them", name,
                   grouped(count));
    }
    if (const std::uint64_t count = number(list, "skipped_faulty"); count > 0) {
      console.line("{}: skipped {} as faulty, the first at {}", name, grouped(count),
                   text(list, "first_fault"));
    }
  }
}

}  // namespace

Outcome<> show_lists(const Context& context) {
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto data = link->ask("GET", "/v2/lists");
  if (!data) return std::unexpected(data.error());
  print_lists(context, *data);
  if (!context.json) print_list_notes(context.console, *data, true);
  return {};
}

Outcome<> refresh_lists(const Context& context, const ListsOptions& options) {
  const auto link = DaemonLink::open(context, kLongestRefresh);
  if (!link) return std::unexpected(link.error());
  const std::string one = options.name.empty() ? "" : http::percent_encode(options.name) + "/";
  const auto reply = link->exchange("POST", "/v2/lists/" + one + "refresh");
  if (!reply) return std::unexpected(reply.error());
  if (reply->status == 404 && !one.empty()) {
    return failed("no list is called \"{}\"; see {}", printable(options.name),
                  command_for(context, "lists"));
  }
  const Json& data = field(reply->envelope, "data");
  if (!data.contains("lists")) return refused(*reply);
  print_lists(context, data);
  if (!context.json) print_list_notes(context.console, data, false);
  if (reply->ok()) return {};
  return failed("{}", data.value("message", "a list could not be refreshed"));
}

}  // namespace sipsieve::cli
