#include "firewall/set_update_queue.hpp"

#include <boost/lockfree/spsc_queue.hpp>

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
      places_(shared + reserved) {}

SetUpdateQueue::~SetUpdateQueue() = default;

bool SetUpdateQueue::accepts(const SetUpdate& verdict) const {
  const std::size_t taken =
      kUsualPlaces - usual_->write_available() + places_ - burst_->write_available();
  return taken < (verdict.timed.element.set.holds_blocks() ? places_ : shared_);
}

void SetUpdateQueue::push(const SetUpdate& verdict) {
  const bool in_burst = burst_->write_available() < places_;
  if (!accepts(verdict)) {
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
  if (!raised_.exchange(true)) wakeup_.raise();
}

void SetUpdateQueue::wait(int other_fd, Duration timeout) {
  wait_readable({wakeup_.fd(), other_fd}, timeout);
  if (wakeup_.clear()) raised_.exchange(false);
}

}  // namespace sipsieve::firewall
