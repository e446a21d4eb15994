#include "config/files/replace_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>

#include "config/files/file.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::config {
namespace {

namespace fs = std::filesystem;

// One for each folder, under its lock, so that crashes leave at most one behind.
constexpr const char* kSpareName = ".sipsieve.tmp";

std::unexpected<std::string> cannot_write() {
  return failure("cannot be written: {}", errno_text());
}

Fd open_folder(const fs::path& folder) {
  return Fd{::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
}

// A new folder is like its parent, whatever the umask.
bool make_folder(const fs::path& folder) {
  struct stat status{};
  if (::stat(folder.c_str(), &status) == 0) return true;
  if (errno != ENOENT || !make_folder(folder.parent_path())) return false;
  const Fd parent = open_folder(folder.parent_path());
  if (!parent || ::fstat(parent.get(), &status) != 0 || ::mkdir(folder.c_str(), 0700) != 0) {
    return false;
  }
  return ::chmod(folder.c_str(), status.st_mode & 0775) == 0 && ::fsync(parent.get()) == 0;
}

bool holds(const fs::path& file, const std::string& expected) {
  const auto fd = open_regular_file(file);
  return fd && writers_of(fd->get()) != Writers::some &&
         read_all(fd->get(), kMaxFileSize) == expected;
}

// With the mode of `model`, and its owner and group as far as we may give them.
Result<> write_spare(const fs::path& spare, std::string_view bytes, const fs::path& model) {
  struct stat status{};
  if (::stat(model.c_str(), &status) != 0) return cannot_write();
  const Fd fd{::open(spare.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)};
  if (!fd) return cannot_write();
  // An unprivileged service may be killed for a chown, so only root tries.
  if (::geteuid() == 0 && ::fchown(fd.get(), status.st_uid, status.st_gid) != 0 && errno != EPERM &&
      errno != EINVAL) {
    return cannot_write();
  }
  const mode_t mode = status.st_mode & (S_ISDIR(status.st_mode) ? 0664 : 0777);
  if (::fchmod(fd.get(), mode) != 0 || !write_and_sync(fd.get(), bytes)) return cannot_write();
  return {};
}

// NFS and a few others know none of the flags: there the check beforehand has to do.
bool move_file(const fs::path& from, const fs::path& to, unsigned flags) {
  if (::renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), flags) == 0) return true;
  return errno == EINVAL && ::rename(from.c_str(), to.c_str()) == 0;
}

// The old file is moved aside and looked at again, since a hand edit may land at any moment before.
Result<Replaced> swap_in(const fs::path& file, const fs::path& spare, const FileContent& expected,
                         bool deleting) {
  std::error_code ignored;
  if (expected ? !holds(file, *expected) : fs::exists(file, ignored)) {
    return Replaced::changed_meanwhile;
  }
  const unsigned flags = expected && !deleting ? RENAME_EXCHANGE : RENAME_NOREPLACE;
  if (!(deleting ? move_file(file, spare, flags) : move_file(spare, file, flags))) {
    if (errno == EEXIST || errno == ENOENT) return Replaced::changed_meanwhile;
    return cannot_write();
  }
  if (!expected || !fs::exists(spare, ignored) || holds(spare, *expected)) return Replaced::yes;
  if (!move_file(spare, file, flags) && errno != EEXIST) return cannot_write();
  return Replaced::changed_meanwhile;
}

}  // namespace

Result<FileContent> read_if_present(const fs::path& file) {
  std::error_code error;
  if (!fs::exists(file, error) && !error) return std::nullopt;
  const auto fd = open_regular_file(file);
  auto bytes = fd ? read_all(fd->get(), kMaxFileSize) : std::unexpected(fd.error());
  if (!bytes) return std::unexpected(bytes.error());
  return std::move(*bytes);
}

Result<Replaced> replace_file(const fs::path& file, const FileContent& expected,
                              const FileContent& content) {
  if (expected == content) return Replaced::yes;
  std::error_code error;
  const fs::path target = expected && content ? fs::canonical(file, error) : file;
  if (error) return Replaced::changed_meanwhile;
  if (!make_folder(target.parent_path())) return cannot_write();
  const Fd folder = open_folder(target.parent_path());
  if (!folder) return cannot_write();
  if (::flock(folder.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    return Replaced::changed_meanwhile;
  }

  const fs::path spare = target.parent_path() / kSpareName;
  ::unlink(spare.c_str());
  const auto written =
      content ? write_spare(spare, *content, expected ? target : target.parent_path()) : Result<>{};
  const auto replaced =
      written ? swap_in(target, spare, expected, !content) : std::unexpected(written.error());
  ::unlink(spare.c_str());
  if (replaced && ::fsync(folder.get()) != 0) return cannot_write();
  return replaced;
}

}  // namespace sipsieve::config
