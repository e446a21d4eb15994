#include "sipsieve/base/wakeup.hpp"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include <array>
#include <cerrno>
#include <system_error>

namespace sipsieve {

Wakeup::Wakeup() : fd_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!fd_) throw std::system_error(errno, std::generic_category(), "cannot create an eventfd");
}

void Wakeup::raise() const { ::eventfd_write(fd_.get(), 1); }

bool Wakeup::clear() const {
  eventfd_t count = 0;
  return ::eventfd_read(fd_.get(), &count) == 0;
}

unsigned wait_readable(std::initializer_list<int> fds, Duration timeout) {
  std::array<pollfd, 4> polled{};
  std::size_t count = 0;
  for (const int fd : fds) polled.at(count++) = {.fd = fd, .events = POLLIN};
  const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(timeout).count();
  if (::poll(polled.data(), count, static_cast<int>(milliseconds)) <= 0) return 0;
  unsigned readable = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (polled[i].revents != 0) readable |= 1U << i;
  }
  return readable;
}

void name_thread(const char* name) { ::pthread_setname_np(::pthread_self(), name); }

}  // namespace sipsieve
