#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

#include "sipsieve/base/result.hpp"
#include "sipsieve/webhooks/webhooks.hpp"
#include "webhooks/delivery_queue.hpp"

namespace sipsieve::webhooks {

// Serves one receiver on a thread of its own, so that a dead one delays no other.
class WebhookSender {
 public:
  WebhookSender(config::Webhook settings, std::string node);

  // The queue stays, and a changed receiver is tried at once.
  void configure(const config::Webhook& settings);

  bool wants(std::string_view type, bool of_hold = false) const;
  void add(EventText event);

  // Sends one event beside the queue, and waits for the answer.
  Result<> send_now(EventText event) const;

  // Waits until all is sent, a request fails or the time is up.
  void flush(Instant deadline);

  WebhookState state() const;

 private:
  void run(const std::stop_token& stop);
  void send_batch(std::unique_lock<std::mutex>& lock, const std::stop_token& stop);

  const std::string node_;
  const std::string id_prefix_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  config::Webhook settings_;
  DeliveryQueue queue_;
  bool flushing_ = false;

  std::jthread thread_;
};

}  // namespace sipsieve::webhooks
