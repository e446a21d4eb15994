#include "verdict_queue.hpp"

#include <poll.h>
#include <sys/eventfd.h>

#include <boost/lockfree/spsc_queue.hpp>
#include <cerrno>
#include <system_error>

namespace sipsieve::firewall {

struct VerdictQueue::Ring : boost::lockfree::spsc_queue<Verdict> {
  using spsc_queue::spsc_queue;
};

VerdictQueue::VerdictQueue(std::size_t shared, std::size_t reserved)
    : ring_(std::make_unique<Ring>(shared + reserved)),
      reserved_(reserved),
      bell_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!bell_) throw std::system_error{errno, std::generic_category(), "eventfd"};
}

VerdictQueue::~VerdictQueue() = default;

bool VerdictQueue::has_room_for(const Verdict& verdict) const {
  return ring_->write_available() >
         (verdict.stay.element.set.role == Role::verified ? reserved_ : 0);
}

void VerdictQueue::push(const Verdict& verdict) {
  if (!has_room_for(verdict) || !ring_->push(verdict)) ++overflows_;
  wake();
}

std::optional<Verdict> VerdictQueue::pop() {
  Verdict verdict;
  return ring_->pop(verdict) ? std::optional{verdict} : std::nullopt;
}

bool VerdictQueue::empty() const { return ring_->read_available() == 0; }

// One system call serves until the consumer next waits.
void VerdictQueue::wake() {
  if (!rung_.exchange(true)) ::eventfd_write(bell_.get(), 1);
}

void VerdictQueue::wait(int other_fd, Duration timeout) {
  std::array<pollfd, 2> fds{{{bell_.get(), POLLIN, 0}, {other_fd, POLLIN, 0}}};
  ::poll(fds.data(), fds.size(),
         static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(timeout).count()));
  eventfd_t rings = 0;
  if (::eventfd_read(bell_.get(), &rings) == 0) rung_.exchange(false);
}

}  // namespace sipsieve::firewall
