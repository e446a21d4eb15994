#include "capture/file/capture_list.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "sipsieve/base/text.hpp"

namespace sipsieve::capture {
namespace {

Result<std::vector<std::string>> files_below(const std::string& folder) {
  std::vector<std::string> files;
  std::string last = folder;
  std::error_code error;
  for (std::filesystem::recursive_directory_iterator at{folder, error}, end; !error && at != end;
       at.increment(error)) {
    last = at->path().string();
    std::error_code dangling;
    if (at->path().filename().native().starts_with('.') || at->path().filename() == "lost+found") {
      at.disable_recursion_pending();
    } else if (at->is_regular_file(dangling)) {
      files.push_back(last);
    }
  }
  if (error) return failure("cannot read {}: {}", display_name(last), error.message());
  if (files.empty())
    return failure("cannot read {}: the folder has no files", display_name(folder));
  std::ranges::sort(files);
  return files;
}

}  // namespace

Result<std::vector<CapturePath>> list_captures(const std::vector<std::string>& paths) {
  std::vector<CapturePath> listed;
  std::set<std::pair<dev_t, ino_t>> seen;
  const auto add = [&](const std::string& path, bool named) {
    struct stat status{};
    const bool known = path != "-" && ::stat(path.c_str(), &status) == 0;
    if (!known || seen.emplace(status.st_dev, status.st_ino).second)
      listed.push_back({path, named});
  };
  for (const std::string& path : paths) {
    if (std::error_code absent; path == "-" || !std::filesystem::is_directory(path, absent)) {
      add(path, true);
      continue;
    }
    const auto files = files_below(path);
    if (!files) return std::unexpected(files.error());
    for (const std::string& file : *files) add(file, false);
  }
  return listed;
}

std::string display_name(const std::string& path) {
  return path == "-" ? "standard input" : printable(path, 1024);
}

}  // namespace sipsieve::capture
