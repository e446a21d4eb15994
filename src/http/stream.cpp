#include "sipsieve/http/stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "sipsieve/http/envelope.hpp"

namespace sipsieve::http {
namespace {

bool is_open(const std::weak_ptr<ResponseStream>& weak) {
  const auto stream = weak.lock();
  return stream && !stream->closed();
}

}  // namespace

bool ResponseStream::send(std::string_view bytes) {
  const std::scoped_lock lock(mutex_);
  if (closed_) return false;
  const bool was_empty = backlog_.empty();
  closed_ = backlog_.size() + bytes.size() > kMaxBacklog;
  if (!closed_) backlog_ += bytes;
  if (was_empty && wake_) wake_();
  return !closed_;
}

void ResponseStream::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  if (wake_) wake_();
}

bool ResponseStream::closed() const {
  const std::scoped_lock lock(mutex_);
  return closed_;
}

void ResponseStream::on_ready(std::function<void()> wake) {
  const std::scoped_lock lock(mutex_);
  wake_ = std::move(wake);
}

std::optional<std::string> ResponseStream::take() {
  const std::scoped_lock lock(mutex_);
  if (closed_ && backlog_.empty()) return std::nullopt;
  return std::exchange(backlog_, {});
}

std::string EventHub::format(std::string_view event, std::string_view data, std::string_view id) {
  std::string text = id.empty() ? "" : fmt::format("id: {}\n", id);
  return text + fmt::format("event: {}\ndata: {}\n\n", event, data);
}

Response EventHub::subscribe(const Request& request, DataFilter wants) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(subscribers_, [](const Subscriber& other) { return !is_open(other.stream); });
  // Counted apart, so that tenants cannot take the operator's places.
  const auto alike = std::ranges::count_if(subscribers_, [&](const Subscriber& other) {
    return other.caller.account == request.caller.account &&
           other.caller.address.has_value() == request.caller.address.has_value();
  });
  if (std::cmp_greater_equal(alike, kMaxSubscribers)) {
    return refusal(request, 503, fmt::format("{} event streams are open already", alike));
  }
  auto stream = std::make_shared<ResponseStream>();
  subscribers_.push_back({request.caller, stream, std::move(wants)});
  return {.content_type = "text/event-stream",
          .headers = {{"X-Accel-Buffering", "no"}},
          .stream = std::move(stream)};
}

void EventHub::publish(std::string_view event, std::string_view data, std::string_view account,
                       std::string_view id) {
  const std::string text = format(event, data, id);
  const std::scoped_lock lock(mutex_);
  for (const Subscriber& subscriber : subscribers_) {
    const auto stream = subscriber.stream.lock();
    if (!stream || !subscriber.caller.may_see(account)) continue;
    if (!subscriber.wants || subscriber.wants(data)) stream->send(text);
  }
}

bool EventHub::has_subscribers() const {
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(subscribers_, is_open, &Subscriber::stream);
}

}  // namespace sipsieve::http
