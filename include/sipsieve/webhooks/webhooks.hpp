#pragma once

#include <memory>
#include <mutex>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/webhooks/webhook_stats.hpp"

namespace sipsieve::webhooks {

class WebhookSender;

struct WebhookState {
  std::string name;
  std::string origin;  // of its URL, whose rest may be a key
  WebhookStats stats;
};

// Posts events to the receivers in the settings. For any thread but the capture thread.
class Webhooks {
 public:
  struct TestResult {
    std::string name;
    Result<> outcome;
  };

  Webhooks(const std::vector<config::Webhook>& hooks, std::string node);
  // Gives what waits a second to go out.
  ~Webhooks();

  // A webhook that keeps its name keeps its queue.
  void configure(const std::vector<config::Webhook>& hooks);

  // Neither waits for a receiver. An event of another node is left to that node.
  bool wants(std::string_view type) const;
  void post(const nlohmann::json& event);

  // Sends each receiver an event of the type `test`, and waits for the answers.
  std::vector<TestResult> test(std::string_view by) const;

  std::vector<WebhookState> states() const;

 private:
  using Senders = std::vector<std::shared_ptr<WebhookSender>>;

  Senders senders() const;

  const std::string node_;
  mutable std::mutex mutex_;
  Senders senders_;
};

}  // namespace sipsieve::webhooks
