#include "config/files/saves.hpp"

#include <sys/inotify.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "config/files/file.hpp"

namespace sipsieve::config {
namespace {

// A link, or a change of times alone, looks like a write that no close follows. Where the kernel
// will not say whether a file is open, it is taken as closed after this long.
constexpr Duration kLongestSave = 10min;

bool is_empty_file(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::file_size(path, ignored) == 0;
}

bool is_linked(const std::string& path) {
  std::error_code error;
  return std::filesystem::is_symlink(path, error) ||
         std::filesystem::hard_link_count(path, error) > 1;
}

}  // namespace

void SaveTracker::note(const std::string& path, std::uint32_t inotify_mask, Instant now) {
  Save& save = saves_[path];
  // A file that is renamed into place is whole, so no stream of such saves can put off the last.
  const bool whole = (inotify_mask & (IN_MOVED_TO | IN_ISDIR)) == IN_MOVED_TO;
  save.last_event = whole ? now - kQuiet : now;
  if ((inotify_mask & IN_MODIFY) != 0) {
    save.written = true;
  } else if ((inotify_mask & IN_CREATE) != 0) {
    save.written = (inotify_mask & IN_ISDIR) == 0 && !is_linked(path);
  } else if ((inotify_mask & IN_ATTRIB) == 0) {
    save.written = false;
  }
}

void SaveTracker::events_lost(Instant now) {
  lost_at_ = now;
  saves_.clear();
}

bool SaveTracker::is_open(const std::string& path, const Save& save) {
  if (!save.written) return false;
  const auto fd = open_regular_file(path);
  return fd && writers_of(fd->get()) != Writers::none;
}

bool SaveTracker::is_unfinished(const std::string& path, Instant now, Wait wait) const {
  const auto save = saves_.find(path);
  if (save != saves_.end() && is_open(path, save->second)) return true;
  if (wait == Wait::until_closed) return false;
  // Truncation is the first step of a save, however long the second takes.
  if (lost_at_ > now - kQuiet || is_empty_file(path)) return true;
  return std::ranges::any_of(
      std::array{save, saves_.find(path.substr(0, path.rfind('/')))},
      [&](auto entry) { return entry != saves_.end() && entry->second.last_event > now - kQuiet; });
}

Instant SaveTracker::forget_finished(Instant now) {
  Instant next = lost_at_ > now - kQuiet ? lost_at_ + kQuiet : kNever;
  std::erase_if(saves_, [&](const auto& entry) {
    const auto& [path, save] = entry;
    const Duration age = now - save.last_event;
    if (age >= kQuiet && (age >= kLongestSave || !is_open(path, save))) return true;
    next = std::min(next, save.last_event + (age < kQuiet ? kQuiet : kLongestSave));
    return false;
  });
  return next;
}

}  // namespace sipsieve::config
