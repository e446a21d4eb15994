#include <nlohmann/json.hpp>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/units.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::cli {
namespace {

Outcome<> list_allowed(const Context& context, const DaemonLink& link) {
  const auto allowed = link.ask("GET", "/v2/allowed");
  if (!allowed) return std::unexpected(allowed.error());
  if (context.json) {
    context.console.json({{"allowed", *allowed}});
    return {};
  }
  TextTable table{{{"ADDRESS"}, {"LEFT", TextTable::Align::right}, {"UNTIL"}, {"BY"}, {"REASON"}}};
  for (const Json& each : *allowed) {
    const std::string node = text(each, "node");
    table.add({{text(each, "address")},
               {short_span(real(each, "seconds_left"))},
               {local_time(real(each, "expires"))},
               {text(each, "by") + (node.empty() ? "" : " on " + node)},
               {text(each, "reason")}});
  }
  if (table.empty()) {
    context.console.line("No address is allowed for a time.");
  } else {
    table.print(context.console);
  }
  return {};
}

Outcome<> remove_allowed(const Context& context, const DaemonLink& link,
                         const std::string& address) {
  const auto result = link.ask("DELETE", "/v2/allowed", {{"address", address}});
  if (!result) return std::unexpected(result.error());
  if (context.json) {
    context.console.json(*result);
  } else if (const std::uint64_t removed = number(*result, "removed"); removed > 0) {
    context.console.line("Ended {} of {}.", counted(removed, "allowance"), address);
  } else {
    context.console.line("{} had no allowance of its own.", address);
  }
  if (const std::string still = text(*result, "still_trusted"); !still.empty())
    context.console.warn("{}", still);
  return {};
}

Outcome<> add_allowed(const Context& context, const DaemonLink& link, const Json& order) {
  const auto result = link.ask("PUT", "/v2/allowed", {}, order);
  if (!result) return std::unexpected(result.error());
  if (context.json) {
    context.console.json(*result);
  } else {
    const std::uint64_t lifted = number(*result, "lifted");
    context.console.line("Allowed {} for {}, until {}{}.", text(*result, "address"),
                         short_span(real(*result, "seconds")), local_time(real(*result, "expires")),
                         lifted > 0 ? "; lifted " + counted(lifted, "block") : "");
  }
  if (const std::string warning = text(*result, "warning"); !warning.empty())
    context.console.warn("{}", warning);
  return {};
}

}  // namespace

Outcome<> allow(const Context& context, const AllowOptions& options) {
  if (!options.address && (options.remove || options.duration || options.reason)) {
    return invalid("allow needs an address; alone, it lists those that are allowed");
  }
  Json order = Json::object();
  if (options.address) {
    const auto sender = parse_sender(*options.address);
    if (!sender) return invalid("{}", sender.error());
    order["address"] = net::to_string(sender->address);
    if (sender->port) {
      return invalid("a whole address is allowed, not one port: give {}", text(order, "address"));
    }
  }
  if (options.duration) {
    const auto span = config::parse_duration(*options.duration);
    if (!span) return invalid("--for: {}", span.error());
    if (*span < 1ms) return invalid("--for: expected more than 0; --remove ends an allowance");
    order["duration"] = config::format_duration(*span);
  }
  if (options.reason) order["reason"] = printable(*options.reason);

  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  if (!options.address) return list_allowed(context, *link);
  if (options.remove) return remove_allowed(context, *link, text(order, "address"));
  return add_allowed(context, *link, order);
}

}  // namespace sipsieve::cli
