#include "sipsieve/config/files/watcher.hpp"

#include <poll.h>
#include <sys/inotify.h>

#include "config/files/saves.hpp"
#include "fixtures.hpp"

namespace sipsieve::config::testing {
namespace {

namespace fs = std::filesystem;

std::string invites_of(int limit) {
  return fmt::format("[device.per_second]\ninvites = {}\n", limit);
}

// A daemon's loop, with the real inotify.
struct Watched {
  Loaded next() {
    for (const Instant end = Clock::now() + 30s; Clock::now() < end;) {
      pollfd wanted{watcher->fd(), POLLIN, 0};
      if (::poll(&wanted, 1, 100) != 1) continue;
      auto loaded = watcher->poll(*current);
      if (loaded && *loaded) current = **loaded;
      if (loaded) return *loaded;
    }
    return std::unexpected(Diagnostics{{.message = "nothing was loaded"}});
  }

  std::uint32_t next_invites() {
    return valid(next())->system_limits(Scope::device).allowed[kInvitesASecond];
  }

  Etc etc{{{"system.toml", invites_of(1)}}};
  SnapshotPtr current = etc.load();
  std::unique_ptr<Watcher> watcher = Watcher::open(*current).value();
};

}  // namespace

TEST_CASE_FIXTURE(Watched, "a save takes effect, in place or by rename") {
  etc.write("system.toml", invites_of(2));
  CHECK(next_invites() == 2);
  etc.write(".system.toml.new", invites_of(3));
  fs::rename(etc.path(".system.toml.new"), etc.path("system.toml"));
  CHECK(next_invites() == 3);
  etc.write("../sipsieve.toml", "mode = 'observe'");
  CHECK(valid(next())->settings().mode == Mode::observe);
}

TEST_CASE("a file that is renamed into place is finished at once, and a written one when quiet") {
  const Instant now{1h};
  SaveTracker saves;
  saves.note("/none/renamed.toml", IN_MOVED_TO, now);
  saves.note("/none/written.toml", IN_CLOSE_WRITE, now);
  CHECK_FALSE(saves.is_unfinished("/none/renamed.toml", now, SaveTracker::Wait::until_quiet));
  CHECK(saves.is_unfinished("/none/written.toml", now, SaveTracker::Wait::until_quiet));
}

TEST_CASE_FIXTURE(Watched, "documents come and go, in a folder that did not exist") {
  etc.write("accounts/a.toml", "realms = 'a'");
  CHECK(valid(next())->accounts().size() == 1);
  fs::remove(etc.path("accounts/a.toml"));
  CHECK(valid(next())->accounts().empty());
}

TEST_CASE_FIXTURE(Watched, "a half-written file never takes effect, and holds up no other") {
  std::ofstream writer{etc.path("system.toml")};
  writer << "[device.per_second]\ninvites = 5" << std::flush;
  etc.write("accounts/a.toml", "realms = 'a'");
  CHECK(next_invites() == 1);
  CHECK(current->accounts().size() == 1);
  CHECK(valid(watcher->reload(*current))->digest() == current->digest());
  CHECK(valid(reload(*current))->digest() == current->digest());
  writer << "00\n";
  writer.close();
  CHECK(next_invites() == 500);
}

TEST_CASE_FIXTURE(Watched, "a file that was only emptied waits for its text or a reload") {
  etc.write("system.toml", "");
  etc.write("accounts/a.toml", "realms = 'a'");
  CHECK(next_invites() == 1);
  CHECK(valid(watcher->reload(*current))->system_limits(Scope::device) == Limits{});
}

TEST_CASE_FIXTURE(Watched, "an invalid save is told, and so is its undoing") {
  etc.write("system.toml", "[device.per_second]\ninvites = 1,000");
  CHECK(faults(next()).contains("system.toml:2"));
  etc.write("system.toml", invites_of(1));
  CHECK(next_invites() == 1);
}

TEST_CASE_FIXTURE(Watched, "a document may be a link to a file elsewhere") {
  etc.write("../repository/system.toml", invites_of(2));
  fs::remove(etc.path("system.toml"));
  fs::create_symlink("../repository/system.toml", etc.path("system.toml"));
  CHECK(next_invites() == 2);
  etc.write("../repository/next", invites_of(3));
  fs::rename(etc.path("../repository/next"), etc.path("../repository/system.toml"));
  CHECK(next_invites() == 3);
}

TEST_CASE_FIXTURE(Watched, "the whole limits folder may be swapped") {
  etc.write("../next/system.toml", invites_of(2));
  const fs::path root = etc.settings_file().parent_path();
  fs::rename(root / "limits", root / "old");
  fs::rename(root / "next", root / "limits");
  CHECK(next_invites() == 2);
  etc.write("system.toml", invites_of(3));
  CHECK(next_invites() == 3);
}

}  // namespace sipsieve::config::testing
