#include "cluster/changes/outbox.hpp"

#include <utility>

namespace sipsieve::cluster {
namespace {

bool is_hold(const Change& change) {
  const auto* block = std::get_if<policy::Block>(&change);
  return block != nullptr && block->held;
}

bool leaves_no_state(const Change& change) {
  const auto* registration = std::get_if<policy::Registration>(&change);
  return registration != nullptr ? registration->expires <= registration->since
                                 : std::holds_alternative<policy::Offences>(change);
}

}  // namespace

void Outbox::add(Change change) {
  const std::scoped_lock lock{mutex_};
  hold(std::move(change));
  filled_.notify_one();
}

void Outbox::put_back(std::vector<Change> changes) {
  const std::scoped_lock lock{mutex_};
  for (Change& change : changes) hold(std::move(change));
}

void Outbox::hold(Change change) {
  if (is_hold(change) || std::holds_alternative<SharedFailure>(change)) {
    if (is_hold(change) && !online_) return;
    if (passing_.size() >= cap_) passing_.pop_front();
    return passing_.push_back(std::move(change));
  }
  const bool can_wait = std::holds_alternative<policy::Registration>(change) ||
                        std::holds_alternative<policy::StandingRecord>(change);
  auto& queue = can_wait ? registrations_ : urgent_;
  if (!online_ && !leaves_no_state(change)) {
    resync_due_ = true;
  } else if (queue.size() >= cap_) {
    resync_due_ = true;
    ++overflows_;
  } else {
    queue.push_back(std::move(change));
  }
}

std::vector<Change> Outbox::take(std::size_t most, Duration max_wait, const std::stop_token& stop) {
  std::unique_lock lock{mutex_};
  filled_.wait_for(lock, stop, max_wait, [this] {
    return !urgent_.empty() || !passing_.empty() || !registrations_.empty();
  });
  std::vector<Change> changes;
  for (auto* queue : {&urgent_, &passing_, &registrations_}) {
    for (; !queue->empty() && changes.size() < most; queue->pop_front()) {
      changes.push_back(std::move(queue->front()));
    }
  }
  return changes;
}

void Outbox::set_online(bool online) {
  const std::scoped_lock lock{mutex_};
  online_ = online;
}

bool Outbox::is_online() const {
  const std::scoped_lock lock{mutex_};
  return online_;
}

bool Outbox::take_resync_due() {
  const std::scoped_lock lock{mutex_};
  return std::exchange(resync_due_, false);
}

std::size_t Outbox::size() const {
  const std::scoped_lock lock{mutex_};
  return urgent_.size() + passing_.size() + registrations_.size();
}

std::uint64_t Outbox::overflows() const {
  const std::scoped_lock lock{mutex_};
  return overflows_;
}

}  // namespace sipsieve::cluster
