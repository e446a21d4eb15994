#include "http/unix_socket.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>
#include <optional>
#include <system_error>

namespace sipsieve::http {
namespace {

std::optional<sockaddr_un> unix_address(const std::filesystem::path& path) {
  sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
  if (path.native().size() >= sizeof address.sun_path) return std::nullopt;
  path.native().copy(address.sun_path, sizeof address.sun_path);
  return address;
}

Result<> clear_stale_socket(const std::filesystem::path& path) {
  struct stat status{};
  if (::lstat(path.c_str(), &status) != 0) return {};
  if (!S_ISSOCK(status.st_mode)) {
    return failure("control_socket {} exists and is not a socket", path.string());
  }
  const auto other = connect_unix(path, 1s);
  if (other || other.error() == EAGAIN) {
    return failure("another sipsieve is running: it answers on {}", path.string());
  }
  if (other.error() == ECONNREFUSED) ::unlink(path.c_str());
  return {};
}

}  // namespace

std::expected<Fd, int> connect_unix(const std::filesystem::path& path, Duration timeout) {
  const auto address = unix_address(path);
  if (!address) return std::unexpected(ENAMETOOLONG);
  Fd fd{::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  const timeval limit{.tv_sec = timeout / 1s, .tv_usec = timeout % 1s / 1us};
  if (!fd || ::setsockopt(fd.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) != 0 ||
      ::setsockopt(fd.get(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) != 0 ||
      ::connect(fd.get(), reinterpret_cast<const sockaddr*>(&*address), sizeof *address) != 0) {
    return std::unexpected(errno);
  }
  return fd;
}

Result<Fd> listen_unix(const std::filesystem::path& path) {
  const auto address = unix_address(path);
  if (!address) {
    return failure("control_socket {} is too long: a socket's path has at most {} bytes",
                   path.string(), sizeof(sockaddr_un::sun_path) - 1);
  }
  std::error_code error;
  std::filesystem::create_directories(path.parent_path(), error);
  if (error) return failure("cannot create the folder of {}: {}", path.string(), error.message());
  if (const auto cleared = clear_stale_socket(path); !cleared) {
    return std::unexpected(cleared.error());
  }
  Fd fd{::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  // Nobody can connect before listen(), so the mode is in place in time.
  if (!fd || ::bind(fd.get(), reinterpret_cast<const sockaddr*>(&*address), sizeof *address) != 0 ||
      ::chmod(path.c_str(), 0660) != 0 || ::listen(fd.get(), SOMAXCONN) != 0) {
    return failure("cannot listen on control_socket {}: {}", path.string(),
                   std::generic_category().message(errno));
  }
  return fd;
}

}  // namespace sipsieve::http
