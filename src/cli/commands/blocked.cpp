#include <limits>

#include "cli/commands.hpp"
#include "cli/daemon_link.hpp"
#include "cli/fields.hpp"
#include "cli/output/block_text.hpp"
#include "cli/output/human.hpp"
#include "cli/output/json_list.hpp"
#include "cli/output/text_table.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kBlockedRowsOnTerminal = 200;

Outcome<Query> block_filters(const BlockedOptions& options) {
  Query query;
  if (options.account) query["account"] = *options.account;
  if (options.realm) query["realm"] = *options.realm;
  if (options.device) query["device"] = *options.device;
  if (options.search) query["search"] = *options.search;
  if (options.address) {
    const auto sender = parse_sender(*options.address);
    if (!sender) return invalid("--address: {}", sender.error());
    query["address"] = net::to_string(sender->address);
  }
  if (options.cause) {
    if (!policy::parse_cause(*options.cause)) {
      return invalid("--cause takes alone, crowd, manual, access_list or rule, not \"{}\"",
                     printable(*options.cause));
    }
    query["cause"] = *options.cause;
  }
  for (const auto& [name, value] : query) {
    if (value.empty()) return invalid("--{} is empty", name);
  }
  return query;
}

std::vector<TextTable::Cell> blocked_row(const Json& block) {
  const bool ends = !field(block, "seconds_left").is_null();
  return {{who(block), text(block, "cause") == "crowd" ? Style::warning : Style::bad},
          {what_drops(block)},
          {ends ? short_span(real(block, "seconds_left")) : "forever"},
          {grouped(number(block, "dropped"))},
          {why_blocked(block)}};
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

  const bool on_screen = context.console.out_is_terminal && !context.json;
  std::uint64_t most = options.limit.value_or(on_screen ? kBlockedRowsOnTerminal : 0);
  if (most == 0) most = std::numeric_limits<std::uint64_t>::max();
  return context.json ? print_blocked_json(context.console, *link, *query, most)
                      : print_blocked_table(context.console, *link, *query, most);
}

}  // namespace sipsieve::cli
