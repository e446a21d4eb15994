#include "sipsieve/config/files/watcher.hpp"

#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <set>

#include "config/files/saves.hpp"
#include "config/read/folder.hpp"

namespace sipsieve::config {
namespace {

namespace fs = std::filesystem;

constexpr std::uint32_t kWatchedEvents = IN_CREATE | IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB |
                                         IN_MOVED_FROM | IN_MOVED_TO | IN_DELETE | IN_DELETE_SELF |
                                         IN_MOVE_SELF;

bool differ(const Snapshot& a, const Snapshot& b) {
  return a.digest() != b.digest() || a.settings() != b.settings();
}

}  // namespace

class Watcher::Impl {
 public:
  Result<> start(const Snapshot& snapshot) {
    for (const Fd* source : {&inotify_, &timer_}) {
      epoll_event wanted{.events = EPOLLIN, .data = {}};
      if (::epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, source->get(), &wanted) != 0) {
        return failure("cannot watch the configuration: raise fs.inotify.max_user_instances");
      }
    }
    if (!watch(snapshot)) return failure("cannot watch the configuration: {}", errno_text());
    // A save may have come between the load and the watch.
    look_at_ = Clock::now() + SaveTracker::kQuiet;
    set_timer();
    return {};
  }

  int fd() const { return epoll_.get(); }

  std::optional<Loaded> poll(const Snapshot& current) {
    take_events();
    std::optional<Loaded> loaded;
    if (Clock::now() >= look_at_) {
      const Diagnostics known_errors = errors_;
      loaded = load(current, SaveTracker::Wait::until_quiet);
      const bool changed = *loaded && differ(***loaded, current);
      if (!changed && errors_ == known_errors) loaded.reset();
    }
    set_timer();
    return loaded;
  }

  Loaded reload(const Snapshot& current) {
    Loaded loaded = load(current, SaveTracker::Wait::until_closed);
    set_timer();
    return loaded;
  }

 private:
  Loaded load(const Snapshot& current, SaveTracker::Wait wait) {
    watch(current);
    take_events();
    const Instant began = Clock::now();
    look_at_ = kNever;
    Loaded loaded =
        load_files(current.settings_file(), &current.parts().sources, [&](const std::string& path) {
          take_events();
          return saves_.is_unfinished(path, began, wait);
        });
    look_at_ = std::min(look_at_, saves_.forget_finished(began));
    errors_ = loaded ? Diagnostics{} : loaded.error();
    if (loaded && (*loaded)->settings().limits_dir != current.settings().limits_dir) {
      watch(**loaded);
    }
    return loaded;
  }

  // Folders and links come and go, so this is done anew before each load.
  bool watch(const Snapshot& snapshot) {
    const auto old = std::exchange(watches_, {});
    settings_file_ = snapshot.settings_file();
    limits_dir_ = (snapshot.settings().limits_dir / "").parent_path();
    add_watch(limits_dir_.parent_path());
    watch_folder(limits_dir_);
    for (const std::string_view folder : kDocumentFolders) watch_folder(limits_dir_ / folder);
    std::error_code ignored;
    if (fs::is_symlink(settings_file_, ignored)) add_watch(settings_file_);
    const bool watching = add_watch(settings_file_.parent_path());
    for (const auto& [descriptor, paths] : old) {
      if (!watches_.contains(descriptor)) ::inotify_rm_watch(inotify_.get(), descriptor);
    }
    return watching;
  }

  void watch_folder(const fs::path& folder) {
    add_watch(folder);
    std::error_code error;
    for (fs::directory_iterator entry{folder, error}; !error && entry != fs::directory_iterator{};
         entry.increment(error)) {
      // A folder hears nothing of a change to what one of its links points at.
      if (entry->is_symlink(error) && matters(entry->path())) add_watch(entry->path());
    }
  }

  bool add_watch(const fs::path& path) {
    const int descriptor = ::inotify_add_watch(inotify_.get(), path.c_str(), kWatchedEvents);
    if (descriptor >= 0) watches_[descriptor].insert(path);
    return descriptor >= 0;
  }

  bool matters(const fs::path& path) const {
    const std::string name = path.lexically_relative(limits_dir_);
    return path == settings_file_ || path == limits_dir_ || DocumentName::parse(name) ||
           std::ranges::count(kDocumentFolders, name) > 0;
  }

  void take_events() {
    std::array<char, 16'384> buffer;
    ssize_t size = 0;
    while ((size = ::read(inotify_.get(), buffer.data(), buffer.size())) > 0) {
      for (const char* at = buffer.data(); at < buffer.data() + size;) {
        inotify_event event;
        std::memcpy(&event, at, sizeof event);
        take_event(event, event.len > 0 ? at + sizeof event : "");
        at += sizeof event + event.len;
      }
    }
  }

  void take_event(const inotify_event& event, std::string_view name) {
    const Instant now = Clock::now();
    if ((event.mask & IN_Q_OVERFLOW) != 0) {
      saves_.events_lost(now);
      look_at_ = std::min(look_at_, now + SaveTracker::kQuiet);
    }
    const auto watch = watches_.find(event.wd);
    if (watch == watches_.end()) return;
    for (const fs::path& watched : watch->second) {
      const fs::path path = name.empty() ? watched : watched / name;
      if (!matters(path)) continue;
      saves_.note(path, event.mask, now);
      look_at_ = std::min(look_at_, now + SaveTracker::kQuiet);
    }
  }

  // Setting a timer also clears its expiry.
  void set_timer() const {
    itimerspec when{};
    if (look_at_ != kNever) {
      const auto since_boot = look_at_.time_since_epoch();
      when.it_value = {since_boot / 1s, (since_boot % 1s) / 1ns};
    }
    ::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &when, nullptr);
  }

  Fd inotify_{::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
  Fd timer_{::timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)};
  Fd epoll_{::epoll_create1(EPOLL_CLOEXEC)};
  std::map<int, std::set<fs::path>> watches_;
  fs::path settings_file_;
  fs::path limits_dir_;
  SaveTracker saves_;
  Instant look_at_ = kNever;
  Diagnostics errors_;  // of the last load
};

Watcher::Watcher(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Watcher::~Watcher() = default;

Result<std::unique_ptr<Watcher>> Watcher::open(const Snapshot& snapshot) {
  auto impl = std::make_unique<Impl>();
  if (const auto started = impl->start(snapshot); !started) return std::unexpected(started.error());
  return std::unique_ptr<Watcher>{new Watcher{std::move(impl)}};
}

int Watcher::fd() const { return impl_->fd(); }
std::optional<Loaded> Watcher::poll(const Snapshot& current) { return impl_->poll(current); }
Loaded Watcher::reload(const Snapshot& current) { return impl_->reload(current); }

}  // namespace sipsieve::config
