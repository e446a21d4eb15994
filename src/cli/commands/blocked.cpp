
#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/client/list_query.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"
#include "cli/output/json_list.hpp"
#include "cli/output/text_table.hpp"
#include "sipsieve/events/block_text.hpp"

namespace sipsieve::cli {
namespace {

std::vector<TextTable::Cell> blocked_row(const Json& block) {
  const bool ends = !field(block, "seconds_left").is_null();
  return {{events::who(block),
           text(block, "cause") == "crowd" || flag(block, "held") ? Style::warning : Style::bad},
          {events::what_drops(block)},
          {ends ? short_span(real(block, "seconds_left")) : "forever"},
          {grouped(number(block, "dropped"))},
          {events::why_blocked(block)}};
}

Outcome<> print_blocked_json(const Console& console, const DaemonLink& link, const Query& query,
                             std::uint64_t most) {
  JsonList blocks;
  const auto total =
      link.list("/v2/blocks", query, most, [&](const Json& block) { blocks.add(block); });
  if (!total) return std::unexpected(total.error());
  blocks.print(console, *total > most ? Json{{"total", *total}} : Json::object(), "blocks");
  return {};
}

Outcome<> print_blocked_table(const Console& console, const DaemonLink& link, const Query& query,
                              std::uint64_t most) {
  constexpr auto kRight = TextTable::Align::right;
  TextTable table{{{"WHO"}, {"DROPS"}, {"LEFT", kRight}, {"DROPPED", kRight}, {"WHY"}}};
  const auto total = link.list("/v2/blocks", query, most,
                               [&](const Json& block) { table.add(blocked_row(block)); });
  if (!total) return std::unexpected(total.error());
  if (table.empty()) {
    console.line("{}", query.empty() ? "Nobody is blocked." : "No block matches.");
    return {};
  }
  table.print(console);
  if (*total > most) {
    console.line("... and {} more: filter them, or list all with --limit 0",
                 grouped(*total - most));
  }
  if (link.observes()) console.warn("the mode is observe, so these blocks drop nothing");
  return {};
}

}  // namespace

Outcome<> blocked(const Context& context, const BlockedOptions& options) {
  const auto query = block_filters(options);
  if (!query) return std::unexpected(query.error());
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());

  const std::uint64_t most = rows_to_list(context, options);
  return context.json ? print_blocked_json(context.console, *link, *query, most)
                      : print_blocked_table(context.console, *link, *query, most);
}

}  // namespace sipsieve::cli
