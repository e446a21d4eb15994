#include <nlohmann/json.hpp>

#include "cli/client/daemon_link.hpp"
#include "cli/client/list_query.hpp"
#include "cli/commands.hpp"
#include "cli/output/failing_table.hpp"
#include "cli/output/human.hpp"
#include "cli/output/json_list.hpp"

namespace sipsieve::cli {

Outcome<> failing(const Context& context, const FailingOptions& options) {
  auto query = block_filters(options.filters);
  if (!query) return std::unexpected(query.error());
  if (options.customers) (*query)["customers"] = "true";
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());

  const Console& console = context.console;
  const std::uint64_t most = rows_to_list(context, options.filters);
  JsonList names;
  TextTable table = failing_table();
  std::uint64_t listed = 0;
  const auto total = link->list("/v2/failing", *query, most, [&](const Json& name) {
    context.json ? names.add(name) : add_failing_row(table, name);
    ++listed;
  });
  if (!total) return std::unexpected(total.error());

  if (context.json) {
    names.print(console, *total > listed ? Json{{"total", *total}} : Json::object(), "failing");
  } else if (table.empty()) {
    console.line("{}", query->empty() ? "Nobody keeps failing." : "No failing name matches.");
  } else {
    table.print(console);
    if (*total > listed) {
      console.line("... and {} more: filter them, or raise --limit", grouped(*total - listed));
    }
  }
  return {};
}

}  // namespace sipsieve::cli
