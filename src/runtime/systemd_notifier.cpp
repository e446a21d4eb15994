#include "sipsieve/runtime/systemd_notifier.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

namespace sipsieve::runtime {
namespace {

std::string notify_socket() {
  const char* name = std::getenv("NOTIFY_SOCKET");
  return name != nullptr ? name : "";
}

Duration watchdog_period() {
  std::uint64_t microseconds = 0;
  if (::sd_watchdog_enabled(0, &microseconds) <= 0) return {};
  return std::chrono::microseconds{microseconds};
}

}  // namespace

SystemdNotifier::SystemdNotifier() : SystemdNotifier(notify_socket(), watchdog_period()) {}

SystemdNotifier::SystemdNotifier(std::string socket, Duration watchdog)
    : socket_(std::move(socket)), watchdog_(watchdog) {
  if (socket_.empty() || socket_.size() > sizeof sockaddr_un{}.sun_path) return;
  if (socket_.front() == '@') socket_.front() = '\0';
  fd_ = Fd{::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  const timeval patience{.tv_sec = 1};
  ::setsockopt(fd_.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

void SystemdNotifier::tell(std::string_view state) const { send(state, 0); }

void SystemdNotifier::ping_watchdog(Instant now) {
  if (watchdog_ == Duration::zero() || now < hungry_from_) return;
  if (send("WATCHDOG=1", MSG_DONTWAIT)) hungry_from_ = now + watchdog_ / 4;
}

bool SystemdNotifier::send(std::string_view state, int flags) const {
  if (!fd_) return false;
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::size_t length =
      offsetof(sockaddr_un, sun_path) + socket_.copy(address.sun_path, sizeof address.sun_path);
  return ::sendto(fd_.get(), state.data(), state.size(), flags | MSG_NOSIGNAL,
                  reinterpret_cast<const sockaddr*>(&address), static_cast<socklen_t>(length)) >= 0;
}

}  // namespace sipsieve::runtime
