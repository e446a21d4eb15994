#include "sipsieve/config/files/write_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <string>
#include <system_error>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

bool give_to_owner_of(const Fd& folder, const Fd& file) {
  struct stat status{};
  if (::fstat(folder.get(), &status) != 0) return false;
  return ::geteuid() != 0 || status.st_uid == 0 ||
         ::fchown(file.get(), status.st_uid, status.st_gid) == 0;
}

}  // namespace

bool write_and_sync(int fd, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
  return ::fsync(fd) == 0;
}

Result<> write_file(const std::filesystem::path& file, std::string_view bytes, mode_t mode,
                    FileOwner owner) {
  const auto cannot_write = [&](int error) {
    return failure("cannot write {}: {}", printable(file.native(), 1000),
                   std::generic_category().message(error));
  };
  const std::filesystem::path parent = file.has_parent_path() ? file.parent_path() : ".";
  std::error_code error;
  std::filesystem::create_directories(parent, error);
  if (error) return cannot_write(error.value());
  const Fd folder{::open(parent.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
  if (!folder) return cannot_write(errno);

  const std::string name = file.filename();
  const std::string draft = "." + name.substr(0, 250) + ".new";
  // Made anew, so that a link under that name is never followed.
  ::unlinkat(folder.get(), draft.c_str(), 0);
  const Fd fd{::openat(folder.get(), draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode)};
  if (fd && (owner == FileOwner::writer || give_to_owner_of(folder, fd)) &&
      write_and_sync(fd.get(), bytes) &&
      ::renameat(folder.get(), draft.c_str(), folder.get(), name.c_str()) == 0 &&
      ::fsync(folder.get()) == 0) {
    return {};
  }
  const int cause = errno;
  ::unlinkat(folder.get(), draft.c_str(), 0);
  return cannot_write(cause);
}

}  // namespace sipsieve::config
