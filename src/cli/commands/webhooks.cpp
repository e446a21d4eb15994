#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"

namespace sipsieve::cli {
namespace {

void print_webhooks(const Console& console, const Json& hooks) {
  constexpr auto kRight = TextTable::Align::right;
  TextTable table{
      {{"WEBHOOK"}, {"DELIVERED", kRight}, {"WAITING", kRight}, {"DROPPED", kRight}, {"STATE"}}};
  for (const Json& hook : hooks) {
    const std::string error = text(hook, "last_error");
    table.add({{text(hook, "name")},
               {grouped(number(hook, "delivered"))},
               {grouped(number(hook, "pending"))},
               {grouped(number(hook, "dropped"))},
               {error.empty() ? "ok" : error, error.empty() ? Style::good : Style::bad}});
  }
  table.print(console);
}

}  // namespace

Outcome<> show_webhooks(const Context& context, const WebhooksOptions& options) {
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto hooks =
      options.test ? link->ask("POST", "/v2/webhooks/test") : link->ask("GET", "/v2/webhooks");
  if (!hooks) return std::unexpected(hooks.error());

  const Console& console = context.console;
  if (context.json) console.json({{"webhooks", *hooks}});
  if (!options.test) {
    if (context.json) return {};
    if (hooks->empty()) {
      console.line("There are no webhooks.");
    } else {
      print_webhooks(console, *hooks);
    }
    return {};
  }

  if (hooks->empty())
    return failed("there is no webhook to test: add [[webhooks]] to the settings");
  std::vector<std::string> errors;
  for (const Json& hook : *hooks) {
    if (!flag(hook, "ok")) {
      errors.push_back(fmt::format("{}: {}", text(hook, "name"), text(hook, "error")));
    } else if (!context.json) {
      console.line("{} took the test event.", text(hook, "name"));
    }
  }
  if (errors.empty()) return {};
  return failed("{}", fmt::join(errors, "\n"));
}

}  // namespace sipsieve::cli
