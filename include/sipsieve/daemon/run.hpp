#pragma once

#include <filesystem>
#include <string>

namespace sipsieve::daemon {

struct DaemonOptions {
  std::filesystem::path settings_file;
  bool observe = false;  // overrides `mode`
  std::string version;
};

// Runs until SIGTERM or SIGINT and returns the exit status: 0, 1 when it could not start or go on,
// 2 for an invalid configuration. It reports its own errors. Call it before any thread exists.
int run(const DaemonOptions& options);

}  // namespace sipsieve::daemon
