#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/human.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/events/block_text.hpp"

namespace sipsieve::cli {
namespace {

// The name of a list that goes on dropping all of `sender`, or nothing.
std::string dropping_list(const DaemonLink& link, const std::string& sender,
                          const net::Prefix& addresses) {
  const auto found = link.ask("GET", "/v2/explain", {{"subject", sender}});
  if (!found) return "";
  for (const Json& list : field(*found, "lists")) {
    const auto entry = net::parse_prefix(text(list, "address"));
    if (flag(list, "dropping") && entry && entry->contains(addresses)) return text(list, "name");
  }
  return "";
}

}  // namespace

Outcome<> unblock(const Context& context, const UnblockOptions& options) {
  const auto sender = parse_sender(options.target);
  if (!sender) return invalid("{}", sender.error());
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const std::string name = to_string(*sender);
  const auto result = link->ask("DELETE", "/v2/blocks", {{"address", name}});
  if (!result) return std::unexpected(result.error());

  const Json& remaining = field(*result, "remaining");
  const std::string list = dropping_list(*link, name, sender->address);
  if (context.json) {
    context.console.json(*result);
  } else if (const std::uint64_t lifted = number(*result, "lifted"); lifted > 0) {
    context.console.line("Lifted {} of {}.", counted(lifted, "block"), name);
  } else if (remaining.empty() && list.empty()) {
    context.console.line("{} was not blocked.", name);
  }
  if (remaining.empty() && list.empty()) return {};
  if (remaining.empty()) {
    return failed("{} is still blocked by the list {}; to let it in: {}", name, list,
                  command_for(context, "allow " + net::to_string(sender->address) + " --for 1h"));
  }
  const Json& wider = remaining.front();
  return failed("{} is still blocked as part of {} ({}); to lift that: {}", name,
                events::who(wider), events::why_blocked(wider),
                command_for(context, "unblock " + text(wider, "address")));
}

}  // namespace sipsieve::cli
