#include "cli/configuration.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "cli/built_in.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/dns/host_table.hpp"

namespace sipsieve::cli {
namespace {

std::error_code read_access(const std::filesystem::path& file) {
  if (::faccessat(AT_FDCWD, file.c_str(), R_OK, AT_EACCESS) == 0) return {};
  return {errno, std::generic_category()};
}

// True where the command is to go on without the default settings file.
bool does_without_settings(const Context& context, std::string_view instead) {
  if (context.settings_named) return false;
  const std::error_code error = read_access(context.settings_file);
  if (error && error != std::errc::no_such_file_or_directory) {
    context.console.warn("cannot read {} ({}), so {}", context.settings_file.string(),
                         error.message(), instead);
  }
  return static_cast<bool>(error);
}

// DNS is not asked, so that the same capture gives the same result, offline too.
config::SnapshotPtr with_saved_hosts(const Context& context, const config::SnapshotPtr& snapshot) {
  const dns::HostTable saved = dns::load_saved_hosts(*snapshot);
  if (saved.hosts().empty()) return snapshot;
  for (const auto& [name, host] : saved.hosts()) {
    if (!host.addresses().empty()) continue;
    context.console.warn("{} stands for no address here: none can be read from {}", name,
                         printable(dns::saved_hosts_file(snapshot->settings()).string()));
  }
  return config::with_addresses(*snapshot, {.hosts = saved.addresses()});
}

}  // namespace

Outcome<> require_settings_file(const Context& context) {
  const std::string name = printable(context.settings_file.string());
  const std::error_code error = read_access(context.settings_file);
  if (error == std::errc::no_such_file_or_directory) {
    return invalid("there is no settings file \"{}\": {}", name,
                   context.settings_named ? "check the path after -c"
                                          : "install one, or name another with -c FILE");
  }
  if (error == std::errc::permission_denied) {
    return failed("no permission to read {}: run this with sudo", name);
  }
  if (error) return invalid("cannot read {}: {}", name, error.message());
  if (std::error_code ignored; std::filesystem::is_directory(context.settings_file, ignored)) {
    return invalid("{} is a folder: -c takes the settings file, such as {}", name,
                   printable((context.settings_file / "sipsieve.toml").string()));
  }
  return {};
}

Outcome<config::SnapshotPtr> load_configuration(const Context& context) {
  if (auto found = require_settings_file(context); !found) return std::unexpected(found.error());
  auto loaded = config::load(context.settings_file);
  if (!loaded) return invalid("{}", config::to_string(loaded.error()));
  return *loaded;
}

config::SnapshotPtr shipped_configuration() {
  return config::load_texts("", {{"system.toml", std::string{kShippedLimits}}}).value();
}

Outcome<Configuration> load_or_shipped(const Context& context) {
  if (does_without_settings(context, "the shipped limits apply")) {
    return Configuration{shipped_configuration(), true};
  }
  const auto snapshot = load_configuration(context);
  if (!snapshot) return std::unexpected(snapshot.error());
  return Configuration{with_saved_hosts(context, *snapshot), false};
}

Outcome<config::Settings> locate_daemon(const Context& context) {
  if (does_without_settings(context, "the default paths apply")) return config::Settings();
  if (auto found = require_settings_file(context); !found) return std::unexpected(found.error());
  if (auto settings = config::load_settings(context.settings_file)) return std::move(*settings);
  context.console.warn("{} is not valid: see {}", printable(context.settings_file.string()),
                       command_for(context, "check"));
  return config::salvage_settings(context.settings_file);
}

std::string command_for(const Context& context, std::string_view words) {
  if (!context.settings_named) return fmt::format("sipsieve {}", words);
  return fmt::format("sipsieve {} -c {}", words,
                     printable(shell_word(context.settings_file.string()), 1000));
}

}  // namespace sipsieve::cli
