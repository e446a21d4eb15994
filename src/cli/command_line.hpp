#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "cli/output/console.hpp"

namespace sipsieve::cli {

// Runs the command that `words` name, without the program's own name, and returns its exit status.
int run_command_line(std::vector<std::string> words, const Console& console,
                     const std::filesystem::path& default_settings_file);

}  // namespace sipsieve::cli
