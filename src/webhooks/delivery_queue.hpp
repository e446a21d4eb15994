#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/webhooks/webhook_stats.hpp"

namespace sipsieve::webhooks {

using EventText = std::shared_ptr<const std::string>;  // JSON

// What one request carries. It is the same at each try.
struct EventBatch {
  std::uint64_t number = 0;
  std::vector<EventText> events;
  std::uint64_t dropped = 0;  // events lost since the batch before
};

// The events that wait for one receiver, and when to send them. It does no I/O and reads no clock.
class DeliveryQueue {
 public:
  static constexpr std::size_t kCap = 10'000;
  static constexpr Duration kGatherFor = 200ms;
  static constexpr Duration kPause = 1s;  // chat services take one message a second
  static constexpr Duration kLongestBackOff = 1min;
  static constexpr Duration kLongestRetryAfter = 1h;

  // At the cap, the oldest event that is in no batch goes.
  void add(EventText event, Instant now);

  // When to call next(), or kNever.
  Instant due() const;
  // The batch that failed last, or a new one of at most `most` events.
  const EventBatch& next(std::size_t most);

  // One of these follows each next().
  void delivered(Instant now);
  void failed(std::string error, std::optional<Duration> retry_after, Instant now);
  void rejected(std::string error, Instant now);  // another try would end the same way

  // Ends any wait.
  void hurry() { not_before_ = {}; }

  WebhookStats stats() const;

 private:
  void finish_batch(Instant now);

  std::deque<EventText> waiting_;
  EventBatch batch_;
  std::size_t batch_cap_ = 0;
  std::uint64_t dropped_since_batch_ = 0;
  Instant not_before_;
  Duration back_off_ = kPause;
  WebhookStats stats_;
};

}  // namespace sipsieve::webhooks
