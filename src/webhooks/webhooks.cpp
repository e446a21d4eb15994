#include "sipsieve/webhooks/webhooks.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>

#include "sipsieve/base/text.hpp"
#include "webhooks/sender.hpp"

namespace sipsieve::webhooks {

Webhooks::Webhooks(const std::vector<config::Webhook>& hooks, std::string node)
    : node_(std::move(node)) {
  configure(hooks);
}

Webhooks::~Webhooks() {
  const Instant deadline = Clock::now() + 1s;
  for (const auto& sender : senders_) sender->flush({});
  for (const auto& sender : senders_) sender->flush(deadline);
}

Webhooks::Senders Webhooks::senders() const {
  const std::scoped_lock lock{mutex_};
  return senders_;
}

void Webhooks::configure(const std::vector<config::Webhook>& hooks) {
  const Senders old = senders();  // so that those which go are stopped outside the lock
  Senders next;
  for (const config::Webhook& hook : hooks) {
    const auto same =
        std::ranges::find(old, hook.name, [](const auto& each) { return each->state().name; });
    next.push_back(same != old.end() ? *same : std::make_shared<WebhookSender>(hook, node_));
    next.back()->configure(hook);
  }
  const std::scoped_lock lock{mutex_};
  senders_ = std::move(next);
}

bool Webhooks::wants(std::string_view type) const {
  const std::scoped_lock lock{mutex_};
  return std::ranges::any_of(senders_, [type](const auto& sender) { return sender->wants(type); });
}

void Webhooks::post(const nlohmann::json& event) {
  if (const auto node = event.find("node");
      node != event.end() && node->is_string() && *node != node_)
    return;
  const auto text = std::make_shared<const std::string>(event.dump());
  const std::string type = event.value("event", "");
  const bool of_hold = event.value("held", false);
  const std::scoped_lock lock{mutex_};
  for (const auto& sender : senders_) {
    if (sender->wants(type, of_hold)) sender->add(text);
  }
}

std::vector<Webhooks::TestResult> Webhooks::test(std::string_view by) const {
  const nlohmann::json event{{"event", "test"},
                             {"time", std::chrono::system_clock::now().time_since_epoch() / 1s},
                             {"by", printable(by)}};
  const auto text = std::make_shared<const std::string>(event.dump());
  const Senders all = senders();
  std::vector<TestResult> results(all.size());
  {
    std::vector<std::jthread> threads;
    threads.reserve(all.size());
    for (std::size_t i = 0; i < all.size(); ++i) {
      threads.emplace_back([&, i] { results[i] = {all[i]->state().name, all[i]->send_now(text)}; });
    }
  }
  return results;
}

std::vector<WebhookState> Webhooks::states() const {
  std::vector<WebhookState> states;
  for (const auto& sender : senders()) states.push_back(sender->state());
  return states;
}

}  // namespace sipsieve::webhooks
