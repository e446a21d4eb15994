#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/config/settings.hpp"

struct redisContext;
struct redisReply;

namespace sipsieve::cluster {

// A view of a reply or of a part of one. A part that is missing or of another type reads as empty.
class ReplyView {
 public:
  explicit ReplyView(const redisReply* reply) : reply_(reply) {}

  std::size_t size() const;
  ReplyView operator[](std::size_t index) const;
  ReplyView field(std::string_view name) const;  // of names and values in turn
  std::string_view text() const;
  std::int64_t integer() const;  // also from text

 protected:
  const redisReply* reply_;
};

class RedisReply : public ReplyView {
 public:
  explicit RedisReply(redisReply* reply);

 private:
  std::shared_ptr<redisReply> owned_;
};

// One connection, for one thread. After any failure it is of no more use.
class Redis {
 public:
  using Words = std::vector<std::string>;

  // Connects, logs in and selects the database. No wait of this or a later call exceeds `timeout`.
  static Result<Redis> connect(const config::RedisUrl& url, Duration timeout);

  // An error reply is a failure. No failure shows the password.
  Result<RedisReply> run(const Words& words);
  Result<RedisReply> eval(std::string_view script, const Words& arguments);

  // Once `stop` is stopped, a call that waits fails at once, and so does every later one.
  void interrupt_on(const std::stop_token& stop);

 private:
  using Interruption = std::stop_callback<std::function<void()>>;

  Result<RedisReply> send(std::span<const std::string_view> words);

  std::shared_ptr<redisContext> context_;  // an interruption keeps its socket open
  std::vector<std::unique_ptr<Interruption>> interruptions_;
  std::string password_;
};

}  // namespace sipsieve::cluster
