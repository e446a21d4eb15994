#include "store/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <cerrno>

namespace sipsieve::store {
namespace {

std::string errno_text() { return std::generic_category().message(errno); }

// The file names subscribers and their addresses. SQLite gives its other files the same mode.
bool create_private(const std::filesystem::path& file) {
  return static_cast<bool>(Fd{::open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0640)});
}

}  // namespace

Result<Fd> claim_folder_of(const std::filesystem::path& file) {
  const std::filesystem::path folder = file.parent_path();
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error || ::faccessat(AT_FDCWD, folder.c_str(), W_OK, AT_EACCESS) != 0) {
    return failure("cannot keep state in {} ({}): give this user the folder, or set state_dir",
                   folder.string(), error ? error.message() : errno_text());
  }
  // Not on the folder itself, which `token create` locks. A full disk may refuse even this file.
  Fd fd{::open((folder / "state.lock").c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0640)};
  if (fd && ::flock(fd.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    return failure("another sipsieve daemon keeps its state in {}: give each its own state_dir",
                   folder.string());
  }
  if (!create_private(file) && errno != ENOSPC && errno != EDQUOT) {
    return failure("cannot write {} ({}): give this user the file, or move it away", file.string(),
                   errno_text());
  }
  return fd;
}

Result<> create_afresh(const std::filesystem::path& file) {
  std::error_code ignored;
  for (const char* part : {"-wal", "-shm"}) std::filesystem::remove(file.string() + part, ignored);
  if (!create_private(file)) return std::unexpected(errno_text());
  return {};
}

Result<std::filesystem::path> set_aside(const std::filesystem::path& file, WallTime now) {
  std::error_code error;
  std::string aside;
  for (auto stamp = now.time_since_epoch() / 1s;
       aside.empty() || std::filesystem::exists(aside, error); ++stamp) {
    aside = fmt::format("{}.damaged-{}", file.string(), stamp);
  }
  // The log first: it must never be taken for that of the next file.
  std::filesystem::rename(file.string() + "-wal", aside + "-wal", error);
  std::filesystem::remove(file.string() + "-shm", error);
  std::filesystem::rename(file, aside, error);
  if (error) return failure("cannot set {} aside: {}", file.string(), error.message());
  create_private(file);  // if this fails, so does opening it, which is reported
  return aside;
}

}  // namespace sipsieve::store
