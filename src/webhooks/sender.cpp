#include "webhooks/sender.hpp"

#include <algorithm>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/base/wakeup.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/http/fetch.hpp"
#include "webhooks/payload.hpp"

namespace sipsieve::webhooks {
namespace {

constexpr Duration kRequestTimeout = 10s;

std::string random_id() { return fmt::format("{:016x}", Hasher::random()(0, 0)); }

// The file is read for each request, so a new secret needs no reload.
Result<std::string> secret_of(const config::Webhook& hook) {
  constexpr std::size_t kLongestSecret = 4096;
  if (hook.secret_file.empty()) return hook.secret;
  const auto text = config::read_text_file(hook.secret_file, kLongestSecret);
  if (!text) return text;
  if (trim(*text).empty()) return failure("{} is empty", hook.secret_file.string());
  return std::string{trim(*text)};
}

Result<http::FetchResponse> post_batch(const config::Webhook& hook, const EventBatch& batch,
                                       const std::string& id, std::string_view node,
                                       const std::stop_token& stop) {
  const auto secret = secret_of(hook);
  if (!secret) return std::unexpected(secret.error());
  std::string body = payload(hook.format, batch, id, node);
  http::Headers headers{{"Content-Type", "application/json"}, {"X-Sipsieve-Delivery", id}};
  if (!secret->empty()) headers.emplace_back("X-Sipsieve-Signature", signature(*secret, body));
  return http::fetch({.url = hook.url,
                      .headers = std::move(headers),
                      .body = std::move(body),
                      .ca_file = hook.ca_file,
                      .timeout = kRequestTimeout},
                     stop);
}

// The body is left out, since an error page often repeats the URL.
std::string describe_refusal(const http::FetchResponse& response) {
  return fmt::format("the receiver answered {}{}", response.status,
                     response.status / 100 == 3 ? ", and a webhook follows no redirect" : "");
}

// Of the body itself, which would hold up every event after it for good.
bool is_rejection(int status) {
  return status == 400 || status == 413 || status == 415 || status == 422;
}

}  // namespace

WebhookSender::WebhookSender(config::Webhook settings, std::string node)
    : node_(std::move(node)),
      id_prefix_(random_id()),
      settings_(std::move(settings)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void WebhookSender::configure(const config::Webhook& settings) {
  const std::scoped_lock lock{mutex_};
  if (settings == settings_) return;
  settings_ = settings;
  queue_.hurry();
  changed_.notify_all();
}

bool WebhookSender::wants(std::string_view type, bool of_hold) const {
  const std::scoped_lock lock{mutex_};
  if (of_hold && !settings_.holds) return false;
  return settings_.events.empty() || std::ranges::count(settings_.events, type) > 0;
}

void WebhookSender::add(EventText event) {
  const std::scoped_lock lock{mutex_};
  const bool was_idle = queue_.due() == kNever;
  queue_.add(std::move(event), Clock::now());
  if (was_idle) changed_.notify_all();
}

Result<> WebhookSender::send_now(EventText event) const {
  std::unique_lock lock{mutex_};
  const config::Webhook hook = settings_;
  lock.unlock();
  const auto response = post_batch(hook, {.events = {std::move(event)}}, random_id(), node_, {});
  if (!response) return std::unexpected(response.error());
  if (!response->ok()) return std::unexpected(describe_refusal(*response));
  return {};
}

void WebhookSender::flush(Instant deadline) {
  std::unique_lock lock{mutex_};
  const auto is_over = [this] { return queue_.due() == kNever || !queue_.stats().error.empty(); };
  if (is_over()) return;
  flushing_ = true;
  queue_.hurry();
  changed_.notify_all();
  changed_.wait_until(lock, deadline, is_over);
}

WebhookState WebhookSender::state() const {
  const std::scoped_lock lock{mutex_};
  return {settings_.name, http::url_origin(settings_.url), queue_.stats()};
}

void WebhookSender::run(const std::stop_token& stop) {
  name_thread("webhook");
  std::unique_lock lock{mutex_};
  while (!stop.stop_requested()) {
    const Instant due = queue_.due();
    if (due <= Clock::now()) {
      send_batch(lock, stop);
      changed_.notify_all();
    } else {
      changed_.wait_until(lock, stop, std::min(due, Clock::now() + 1h),
                          [&] { return queue_.due() != due; });
    }
  }
}

// Holds the lock neither during the request nor while it logs.
void WebhookSender::send_batch(std::unique_lock<std::mutex>& lock, const std::stop_token& stop) {
  const config::Webhook hook = settings_;
  const EventBatch batch = queue_.next(batch_size(hook.format));
  const bool was_failing = !queue_.stats().error.empty();
  lock.unlock();

  const auto response =
      post_batch(hook, batch, fmt::format("{}-{}", id_prefix_, batch.number), node_, stop);
  const bool ok = response && response->ok();
  const std::string error = ok ? "" : response ? describe_refusal(*response) : response.error();
  if (ok && was_failing) log::info("webhook {} works again", hook.name);
  if (!ok && !was_failing && !stop.stop_requested())
    log::warning("webhook {} fails: {}", hook.name, error);

  lock.lock();
  const Instant now = Clock::now();
  if (ok) {
    queue_.delivered(now);
  } else if (response && is_rejection(response->status)) {
    queue_.rejected(error, now);
  } else {
    queue_.failed(error,
                  response ? response->retry_after(std::chrono::system_clock::now()) : std::nullopt,
                  now);
  }
  if (hook != settings_ || (ok && flushing_)) queue_.hurry();
}

}  // namespace sipsieve::webhooks
