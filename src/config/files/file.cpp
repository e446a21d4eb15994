#include "config/files/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <system_error>

#include "sipsieve/base/time.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::config {

std::optional<FileStamp> settled_stamp(const std::string& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  const auto changed = status.st_ctim.tv_sec * 1s + status.st_ctim.tv_nsec * 1ns;
  // File times are as coarse as the kernel's tick, or whole seconds on an old file system.
  const auto coarseness = status.st_ctim.tv_nsec == 0 ? 2000ms : 20ms;
  const auto age = std::chrono::system_clock::now().time_since_epoch() - changed;
  if (std::chrono::abs(age) < coarseness) return std::nullopt;
  return FileStamp{status.st_dev, status.st_ino, status.st_size, changed.count()};
}

std::string errno_text() { return std::generic_category().message(errno); }

Result<std::string> read_all(int fd, std::size_t max_size) {
  const auto too_large = [max_size] {
    return failure("is larger than the limit of {}", format_size(max_size));
  };
  struct stat status{};
  if (::fstat(fd, &status) != 0) return failure("cannot be read: {}", errno_text());
  if (S_ISDIR(status.st_mode)) return failure("is a folder, not a file");
  if (static_cast<std::size_t>(status.st_size) > max_size) return too_large();

  std::string bytes(static_cast<std::size_t>(status.st_size) + 1, '\0');
  for (std::size_t used = 0; used <= max_size;) {
    if (used == bytes.size()) bytes.resize(used * 2 + 4096);
    const ssize_t got = ::read(fd, &bytes[used], bytes.size() - used);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) return failure("cannot be read: {}", errno_text());
    if (got == 0) {
      bytes.resize(used);
      return bytes;
    }
    used += static_cast<std::size_t>(got);
  }
  return too_large();
}

Result<Fd> open_regular_file(const std::string& path) {
  Fd fd{::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY)};
  struct stat status{};
  if (!fd || ::fstat(fd.get(), &status) != 0) return failure("cannot be read: {}", errno_text());
  if (!S_ISREG(status.st_mode)) return failure("is not a regular file");
  return fd;
}

// A read lease is refused while anyone writes. Should a writer come in the moment we hold it, the
// kernel signals us: with SIGURG, which is ignored by default, in place of a fatal SIGIO.
Writers writers_of(int fd) {
  if (::fcntl(fd, F_SETSIG, SIGURG) != 0) return Writers::unknown;
  if (::fcntl(fd, F_SETLEASE, F_RDLCK) != 0) {
    return errno == EAGAIN ? Writers::some : Writers::unknown;
  }
  ::fcntl(fd, F_SETLEASE, F_UNLCK);
  return Writers::none;
}

}  // namespace sipsieve::config
