#pragma once

#include <string>
#include <string_view>

#include "cli/context.hpp"
#include "sipsieve/config/read/load.hpp"

// How commands come by the settings and the documents.
namespace sipsieve::cli {

// Fails, with what to do about it, if the settings file is missing or may not be read.
Outcome<> require_settings_file(const Context& context);

Outcome<config::SnapshotPtr> load_configuration(const Context& context);

// Default settings, with the limits of conf/ as they were at build time.
config::SnapshotPtr shipped_configuration();

struct Configuration {
  config::SnapshotPtr snapshot;
  bool shipped = false;
};

// The shipped one stands in where no file was named and the default cannot be read.
Outcome<Configuration> load_or_shipped(const Context& context);

// For the control socket and the state folder, which must be found even after a bad edit.
Outcome<config::Settings> locate_daemon(const Context& context);

// "sipsieve WORDS", with the -c that this command was given.
std::string command_for(const Context& context, std::string_view words);

}  // namespace sipsieve::cli
