#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/diagnostics.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/capture/live/interfaces.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/lists/addresses.hpp"

namespace sipsieve::cli {
namespace {

void print_errors_json(const Console& console, const config::Diagnostics& errors) {
  console.json({{"valid", false},
                {"errors", diagnostics_json(errors)},
                {"warnings", nlohmann::json::array()}});
}

}  // namespace

Outcome<> check(const Context& context) {
  const Console& console = context.console;
  const std::string file = printable(context.settings_file.string(), 1000);
  if (auto found = require_settings_file(context); !found) {
    if (context.json) print_errors_json(console, {{file, 0, "", found.error().message}});
    return found;
  }
  const auto loaded = config::load(context.settings_file);
  if (!loaded) {
    if (context.json) print_errors_json(console, loaded.error());
    return invalid("{}", config::to_string(loaded.error()));
  }

  const config::Snapshot& snapshot = **loaded;
  const std::string_view mode = config::to_string(snapshot.settings().mode);
  config::Diagnostics warnings = snapshot.warnings();
  // No error, since the files may be meant for another host.
  if (const auto known = capture::check_interfaces(snapshot.settings().capture.interfaces);
      !known) {
    warnings.push_back({file, 0, "", known.error()});
  }
  const bool watches_failures = snapshot.failure_limits(nullptr) != nullptr;
  for (const config::ListSettings& list : snapshot.settings().lists) {
    if (const auto usable = lists::check_list_files(list); !usable) {
      warnings.push_back({file, 0, "lists." + list.name, usable.error()});
    }
  }
  if (context.json) {
    console.json({{"valid", true},
                  {"errors", nlohmann::json::array()},
                  {"warnings", diagnostics_json(warnings)},
                  {"mode", mode},
                  {"failures", watches_failures},
                  {"notes", watches_failures ? nlohmann::json::array()
                                             : nlohmann::json::array({fmt::format(
                                                   "failures: {}", config::kFailuresOff)})},
                  {"accounts", snapshot.accounts().size()},
                  {"devices", snapshot.device_count()},
                  {"rules", snapshot.rules().size()}});
    return {};
  }
  warn_of(console, warnings);
  console.line("{} is {}: {}, {}, {}, mode {}.", file, console.paint(Style::good, "valid"),
               counted(snapshot.accounts().size(), "account"),
               counted(snapshot.device_count(), "device"), counted(snapshot.rules().size(), "rule"),
               mode);
  if (!watches_failures) console.line("Failures: {}.", config::kFailuresOff);
  return {};
}

}  // namespace sipsieve::cli
