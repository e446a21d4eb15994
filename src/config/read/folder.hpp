#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "config/snapshot_parts.hpp"

// Loading from disk.
namespace sipsieve::config {

struct Listing {
  std::vector<std::string> documents;  // names, sorted
  Diagnostics errors;
  Diagnostics warnings;
};

Listing list_documents(const std::filesystem::path& limits_dir);

// Says of a path that a save of it is under way, so that the version in force must stay.
using IsUnfinished = std::function<bool(const std::string& path)>;

// `previous` may be null.
Loaded load_files(const std::filesystem::path& settings_file, const Sources* previous,
                  const IsUnfinished& is_unfinished);

}  // namespace sipsieve::config
