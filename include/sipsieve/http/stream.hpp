#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/http/http.hpp"

namespace sipsieve::http {

// The rest of a response, written by any thread. Nothing here waits for the client.
class ResponseStream {
 public:
  static constexpr std::size_t kMaxBacklog = std::size_t{4} << 20;

  // False once it is closed. A client that falls kMaxBacklog bytes behind is closed.
  bool send(std::string_view bytes);
  void close();
  bool closed() const;

  // For the server: `wake` is called when there is something to take.
  void on_ready(std::function<void()> wake);
  // What was sent since the last call; nothing once it is closed and drained.
  std::optional<std::string> take();

 private:
  mutable std::mutex mutex_;
  std::string backlog_;
  std::function<void()> wake_;
  bool closed_ = false;
};

// Server-sent events, to every subscriber that may see them. For any thread.
class EventHub {
 public:
  static constexpr std::size_t kMaxSubscribers = 32;
  using DataFilter = std::function<bool(std::string_view data)>;

  // One event as it is sent. `data` is one line.
  static std::string format(std::string_view event, std::string_view data,
                            std::string_view id = {});

  // The response for an events route, or a 503 at the cap. Past events may go in its body.
  Response subscribe(const Request& request, DataFilter wants = {});
  // `account` is empty for an event that belongs to none, which confined tokens do not get.
  void publish(std::string_view event, std::string_view data, std::string_view account = {},
               std::string_view id = {});
  bool has_subscribers() const;

 private:
  struct Subscriber {
    Caller caller;
    std::weak_ptr<ResponseStream> stream;
    DataFilter wants;  // empty: all
  };

  mutable std::mutex mutex_;
  std::vector<Subscriber> subscribers_;
};

}  // namespace sipsieve::http
