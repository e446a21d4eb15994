#pragma once

#include <atomic>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "http/access/authorizer.hpp"
#include "http/server/channel.hpp"
#include "http/server/dispatcher.hpp"

// For server.cpp alone, like channel.hpp.
namespace sipsieve::http {

// The way onto the server's thread for replies and events, which may outlive the server.
class ServerExecutor {
 public:
  explicit ServerExecutor(asio::io_context& io) : io_(&io) {}

  void post(std::function<void()> job) {
    const std::scoped_lock lock(mutex_);
    if (io_ != nullptr) asio::post(*io_, std::move(job));
  }

  void close() {
    const std::scoped_lock lock(mutex_);
    io_ = nullptr;
  }

 private:
  std::mutex mutex_;
  asio::io_context* io_;
};

// What the sessions of one server have in common.
struct ServerContext {
  ConfigSource config;
  ServerInfo origin;
  Authorizer authorizer;
  std::shared_ptr<ServerExecutor> executor;
  std::optional<HandlerDispatcher> dispatcher;
  std::shared_ptr<std::size_t> large_body_bytes = std::make_shared<std::size_t>();  // see BodyShare
  Hasher request_ids = Hasher::random();
  std::atomic<std::uint64_t> requests = 0;
  std::atomic<std::uint64_t> unauthorized = 0;
  std::atomic<std::uint64_t> throttled = 0;
};

}  // namespace sipsieve::http
