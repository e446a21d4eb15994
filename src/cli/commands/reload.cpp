#include <fmt/format.h>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"

namespace sipsieve::cli {

Outcome<> reload(const Context& context) {
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto reply = link->exchange("POST", "/v2/reload");
  if (!reply) return std::unexpected(reply.error());
  const Json& result = field(reply->envelope, "data");
  const auto errors = texts(result, "errors");
  if (!reply->ok() && errors.empty()) return refused(*reply);

  const Console& console = context.console;
  if (context.json) console.json(result);
  if (!errors.empty()) {
    return invalid("{}\nnothing was reloaded: the old limits stay in force",
                   fmt::join(errors, "\n"));
  }
  if (const auto keys = texts(result, "restart_needed"); !keys.empty()) {
    console.warn("only a restart applies the change to {}", fmt::join(keys, ", "));
  }
  if (!context.json) {
    console.line("Reloaded: {}, {}.", counted(number(result, "accounts"), "account"),
                 counted(number(result, "devices"), "device"));
  }
  return {};
}

}  // namespace sipsieve::cli
