#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "sipsieve/firewall/firewall.hpp"

namespace sipsieve::cli {

Outcome<> teardown(const Context& context) {
  const auto removed = firewall::remove_table();
  if (!removed) return failed("{}", removed.error());
  if (context.json) {
    context.console.json({{"removed", *removed}});
  } else if (*removed) {
    context.console.line("Removed the table inet sipsieve. Saved blocks return with the daemon.");
  } else {
    context.console.line("There is no table inet sipsieve.");
  }
  return {};
}

}  // namespace sipsieve::cli
