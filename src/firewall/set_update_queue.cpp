#include "firewall/set_update_queue.hpp"

#include <poll.h>
#include <sys/eventfd.h>

#include <boost/lockfree/spsc_queue.hpp>
#include <cerrno>
#include <system_error>

namespace sipsieve::firewall {
namespace {

constexpr std::size_t kUsualPlaces = 4096;

}  // namespace

struct SetUpdateQueue::Ring : boost::lockfree::spsc_queue<SetUpdate> {
  using spsc_queue::spsc_queue;
};

SetUpdateQueue::SetUpdateQueue(std::size_t shared, std::size_t reserved)
    : usual_(std::make_unique<Ring>(kUsualPlaces)),
      burst_(std::make_unique<Ring>(shared + reserved)),
      shared_(shared),
      places_(shared + reserved),
      bell_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!bell_) throw std::system_error{errno, std::generic_category(), "eventfd"};
}

SetUpdateQueue::~SetUpdateQueue() = default;

bool SetUpdateQueue::has_room_for(const SetUpdate& verdict) const {
  const std::size_t taken =
      kUsualPlaces - usual_->write_available() + places_ - burst_->write_available();
  return taken < (verdict.stay.element.set.holds_blocks() ? places_ : shared_);
}

void SetUpdateQueue::push(const SetUpdate& verdict) {
  const bool in_burst = burst_->write_available() < places_;
  if (!has_room_for(verdict)) {
    ++overflows_;
  } else if (in_burst || !usual_->push(verdict)) {
    burst_->push(verdict);
  }
  wake();
}

std::optional<SetUpdate> SetUpdateQueue::pop() {
  // Asked first, because nothing enters the usual ring during a burst. That keeps the order.
  const bool in_burst = burst_->read_available() > 0;
  SetUpdate verdict;
  if (usual_->pop(verdict) || (in_burst && burst_->pop(verdict))) return verdict;
  return std::nullopt;
}

bool SetUpdateQueue::empty() const {
  return usual_->read_available() == 0 && burst_->read_available() == 0;
}

// One system call serves until the consumer next waits.
void SetUpdateQueue::wake() {
  if (!rung_.exchange(true)) ::eventfd_write(bell_.get(), 1);
}

void SetUpdateQueue::wait(int other_fd, Duration timeout) {
  std::array<pollfd, 2> fds{{{bell_.get(), POLLIN, 0}, {other_fd, POLLIN, 0}}};
  ::poll(fds.data(), fds.size(),
         static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(timeout).count()));
  eventfd_t rings = 0;
  if (::eventfd_read(bell_.get(), &rings) == 0) rung_.exchange(false);
}

}  // namespace sipsieve::firewall
