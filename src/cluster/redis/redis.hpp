#pragma once

#include <cstdint>
#include <memory>
#include <span>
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

  // Makes a call that waits fail at once. For any thread.
  void interrupt() const;

 private:
  struct Free {
    void operator()(redisContext* context) const;
  };

  Result<RedisReply> send(std::span<const std::string_view> words);

  std::unique_ptr<redisContext, Free> context_;
  int fd_ = -1;
  std::string password_;
};

}  // namespace sipsieve::cluster
