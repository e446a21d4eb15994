#pragma once

#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"

namespace sipsieve::capture {

struct CapturePath {
  std::string path;
  bool named = true;  // false: found in a folder, so it may be anything
};

// The paths with each folder replaced by the files in and below it, by name. Hidden files are left
// out, and a file that is reached in two ways is listed once.
Result<std::vector<CapturePath>> list_captures(const std::vector<std::string>& paths);

// A path as a message shows it.
std::string display_name(const std::string& path);

}  // namespace sipsieve::capture
