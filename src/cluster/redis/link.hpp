#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "cluster/redis/redis.hpp"
#include "cluster/redis/sentinels.hpp"
#include "cluster/redis/timebase.hpp"
#include "sipsieve/limits/throttle.hpp"

namespace sipsieve::cluster {

// A job with nothing to do still asks Redis something this often, to notice that it is gone.
inline constexpr Duration kProbeInterval = 500ms;

// One line of work with Redis. Each has a thread and a connection, so none waits for another.
class RedisJob {
 public:
  virtual ~RedisJob() = default;

  virtual const char* name() const = 0;
  virtual Duration timeout() const { return 1s; }
  // The first call on each connection.
  virtual Result<> begin(Redis& redis) = 0;
  // Called over and over. It does its own waiting.
  virtual Result<> step(Redis& redis, const std::stop_token& stop) = 0;
  // After each connection, and each attempt at one.
  virtual void end() {}
};

// What the jobs of one node have in common. For any thread.
class RedisLink {
 public:
  struct Health {
    bool connected = false;  // every job is
    std::string last_error;
    std::uint64_t disconnections = 0;
    std::optional<SentinelStatus> sentinel;
  };

  RedisLink(const config::ClusterSettings& settings, std::size_t jobs);

  // Keeps a job at work, through any number of connections, until it is stopped.
  void run(RedisJob& job, const std::stop_token& stop);
  // Starts a thread for each Sentinel, if there are any.
  void watch_sentinels(std::vector<std::jthread>& threads);
  // With Sentinels, the connection is to the master, and fails once they name another.
  Result<Redis> connect(Duration timeout) const;
  std::optional<Instant> last_failover() const;

  // Runs Lua that finds `prefix`, `self`, `now` (microseconds), `now_ms`, `whole` and `call`
  // defined, and its arguments from ARGV[3] on.
  Result<RedisReply> eval(Redis& redis, std::string_view script, Redis::Words arguments) const;

  // Differs on every node and at every start, whatever the nodes are named.
  const std::string& id() const { return id_; }
  std::string key(std::string_view name) const { return prefix_ + std::string{name}; }
  Timebase timebase() const { return clock_.timebase(); }
  Result<> observe_clock(Stamp stamp, Instant asked);

  Health health() const;
  // Until every job is connected or one has failed.
  void wait_for_outcome(Duration max_wait);

 private:
  enum class Logged : std::uint8_t { nothing, joined, lost };

  Result<> serve(RedisJob& job, const std::stop_token& stop);
  void report(const RedisJob& job, const Result<>& outcome, bool is_failover = false);

  const config::RedisUrl url_;
  const std::string prefix_;
  const std::string id_;
  const std::size_t jobs_;
  const std::unique_ptr<Sentinels> sentinels_;  // null without them
  RedisClock clock_;

  mutable std::mutex mutex_;
  std::condition_variable reported_;
  std::map<const RedisJob*, bool> working_;
  Health health_;
  Logged logged_as_ = Logged::nothing;
  limits::Throttle loss_lines_{1, 5s};
};

// Sleeps until then, or until it is stopped.
void rest_until(Instant end, const std::stop_token& stop);

}  // namespace sipsieve::cluster
