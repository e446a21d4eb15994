#include "cluster/redis/redis.hpp"

#include <hiredis/hiredis.h>
#include <sys/socket.h>

#include <cerrno>
#include <charconv>

#include "sipsieve/base/text.hpp"

namespace sipsieve::cluster {
namespace {

// Redis quotes the arguments of a command that it does not know.
std::string without_secret(std::string text, const std::string& secret) {
  constexpr std::string_view kQuoting = ", with args beginning with";
  text.resize(std::min(text.size(), text.find(kQuoting)));
  for (auto at = text.find(secret); !secret.empty() && at != std::string::npos;
       at = text.find(secret, at + 3)) {
    text.replace(at, secret.size(), "***");
  }
  return printable(text);
}

}  // namespace

std::size_t ReplyView::size() const {
  return reply_ != nullptr && reply_->type == REDIS_REPLY_ARRAY ? reply_->elements : 0;
}

ReplyView ReplyView::operator[](std::size_t index) const {
  return ReplyView{index < size() ? reply_->element[index] : nullptr};
}

ReplyView ReplyView::field(std::string_view name) const {
  std::size_t index = 0;
  while (index < size() && (*this)[index].text() != name) index += 2;
  return (*this)[index + 1];
}

std::string_view ReplyView::text() const {
  if (reply_ == nullptr || reply_->type != REDIS_REPLY_STRING) return {};
  return {reply_->str, reply_->len};
}

std::int64_t ReplyView::integer() const {
  if (reply_ != nullptr && reply_->type == REDIS_REPLY_INTEGER) return reply_->integer;
  const std::string_view digits = text();
  std::int64_t number = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), number);
  return number;
}

RedisReply::RedisReply(redisReply* reply) : ReplyView(reply), owned_(reply, freeReplyObject) {}

Result<Redis> Redis::connect(const config::RedisUrl& url, Duration timeout) {
  const timeval limit{.tv_sec = timeout / 1s, .tv_usec = timeout % 1s / 1us};
  Redis redis;
  redis.password_ = url.password;
  redis.context_.reset(url.host.empty()
                           ? redisConnectUnixWithTimeout(url.socket.c_str(), limit)
                           : redisConnectWithTimeout(url.host.c_str(), url.port, limit),
                       redisFree);
  if (!redis.context_) return failure("out of memory");
  if (redis.context_->err != 0 || redisSetTimeout(redis.context_.get(), limit) != REDIS_OK) {
    return failure("{}", printable(static_cast<const char*>(redis.context_->errstr)));
  }

  std::vector<Words> setup_commands;
  if (!url.user.empty()) {
    setup_commands.push_back({"AUTH", url.user, url.password});
  } else if (!url.password.empty()) {
    setup_commands.push_back({"AUTH", url.password});
  }
  if (url.database != 0) setup_commands.push_back({"SELECT", std::to_string(url.database)});
  for (const Words& words : setup_commands) {
    if (const auto reply = redis.run(words); !reply) return std::unexpected(reply.error());
  }
  return redis;
}

Result<RedisReply> Redis::run(const Words& words) {
  return send(std::vector<std::string_view>{words.begin(), words.end()});
}

Result<RedisReply> Redis::eval(std::string_view script, const Words& arguments) {
  // Sent whole each time: calls are few and large, and a restarted Redis needs no reloading.
  std::vector<std::string_view> words{"EVAL", script, "0"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  return send(words);
}

Result<RedisReply> Redis::send(std::span<const std::string_view> words) {
  std::vector<const char*> starts;
  std::vector<std::size_t> lengths;
  for (const std::string_view word : words) {
    starts.push_back(word.data());  // NOLINT(bugprone-suspicious-stringview-data-usage)
    lengths.push_back(word.size());
  }
  auto* raw = static_cast<redisReply*>(redisCommandArgv(
      context_.get(), static_cast<int>(words.size()), starts.data(), lengths.data()));
  if (raw == nullptr) {
    if (context_->err == REDIS_ERR_IO && errno == EAGAIN) return failure("no answer in time");
    return std::unexpected(without_secret(static_cast<const char*>(context_->errstr), password_));
  }
  RedisReply reply{raw};
  if (raw->type == REDIS_REPLY_ERROR) {
    return std::unexpected(without_secret({raw->str, raw->len}, password_));
  }
  return reply;
}

void Redis::interrupt_on(const std::stop_token& stop) {
  interruptions_.push_back(std::make_unique<Interruption>(
      stop, [context = context_, fd = context_->fd] { ::shutdown(fd, SHUT_RDWR); }));
}

}  // namespace sipsieve::cluster
