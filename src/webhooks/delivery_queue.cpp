#include "webhooks/delivery_queue.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::webhooks {

void DeliveryQueue::add(EventText event, Instant now) {
  if (due() == kNever) not_before_ = std::max(not_before_, now + kGatherFor);
  if (waiting_.size() == kCap) {
    waiting_.pop_front();
    ++dropped_since_batch_;
    ++stats_.dropped;
  }
  waiting_.push_back(std::move(event));
}

Instant DeliveryQueue::due() const {
  return waiting_.empty() && batch_.events.empty() ? kNever : not_before_;
}

const EventBatch& DeliveryQueue::next(std::size_t most) {
  if (!batch_.events.empty()) return batch_;
  batch_cap_ = most;
  ++batch_.number;
  batch_.dropped = std::exchange(dropped_since_batch_, 0);
  for (; !waiting_.empty() && batch_.events.size() < most; waiting_.pop_front()) {
    batch_.events.push_back(std::move(waiting_.front()));
  }
  return batch_;
}

void DeliveryQueue::delivered(Instant now) {
  stats_.delivered += batch_.events.size();
  stats_.last_delivery = now;
  stats_.error.clear();
  finish_batch(now);
  if (waiting_.size() >= batch_cap_) hurry();
}

void DeliveryQueue::failed(std::string error, std::optional<Duration> retry_after, Instant now) {
  ++stats_.failures;
  stats_.error = std::move(error);
  not_before_ = now + std::max(back_off_, std::min(retry_after.value_or(0s), kLongestRetryAfter));
  back_off_ = std::min(2 * back_off_, kLongestBackOff);
}

void DeliveryQueue::rejected(std::string error, Instant now) {
  ++stats_.failures;
  stats_.error = std::move(error);
  stats_.dropped += batch_.events.size();
  dropped_since_batch_ += batch_.dropped + batch_.events.size();
  finish_batch(now);
}

void DeliveryQueue::finish_batch(Instant now) {
  batch_.events.clear();
  back_off_ = kPause;
  not_before_ = now + kPause;
}

WebhookStats DeliveryQueue::stats() const {
  WebhookStats stats = stats_;
  stats.pending = waiting_.size() + batch_.events.size();
  return stats;
}

}  // namespace sipsieve::webhooks
