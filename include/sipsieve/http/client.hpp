#pragma once

#include <filesystem>
#include <functional>
#include <string_view>
#include <utility>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/http/http.hpp"

namespace sipsieve::http {

// A blocking client of the control socket. A failure says what to do about it: no daemon, no
// permission, no answer. An HTTP error is a Response like any other.
class Client {
 public:
  // Returns false to stop listening.
  using EventHandler = std::function<bool(std::string_view event, std::string_view data)>;

  explicit Client(std::filesystem::path socket, Duration timeout = 60s)
      : socket_(std::move(socket)), timeout_(timeout) {}

  // `target` is a path and query, already encoded.
  Result<Response> request(std::string_view method, std::string_view target,
                           std::string_view body = {}) const;

  // Reads server-sent events until the handler or the daemon ends them. `on_open` is called once
  // the subscription stands. A refusal comes back with its body.
  Result<Response> follow(std::string_view target, const EventHandler& on_event,
                          const std::function<void()>& on_open = {}) const;

 private:
  std::filesystem::path socket_;
  Duration timeout_;
};

}  // namespace sipsieve::http
