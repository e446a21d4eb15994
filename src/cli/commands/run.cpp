#include "sipsieve/daemon/run.hpp"

#include "cli/built_in.hpp"
#include "cli/commands.hpp"
#include "cli/configuration.hpp"

namespace sipsieve::cli {

Outcome<> run(const Context& context, const RunOptions& options) {
  if (auto found = require_settings_file(context); !found) return found;
  const auto ending = static_cast<Exit>(daemon::run({.settings_file = context.settings_file,
                                                     .observe = options.observe,
                                                     .version = std::string{kVersion}}));
  if (ending == Exit::done) return {};
  return std::unexpected(CommandError{ending, ""});
}

}  // namespace sipsieve::cli
