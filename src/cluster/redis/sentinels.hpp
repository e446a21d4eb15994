// Finds the master of a Redis that Sentinels watch, and follows it through failovers.
//
// The first Sentinel to answer is not good enough: one that was cut off together with the old
// master goes on naming it, and that master goes on taking writes. So every Sentinel is asked all
// the time, each by a thread of its own, and the answer with the highest configuration epoch wins.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "cluster/redis/redis.hpp"
#include "sipsieve/cluster/sentinel_status.hpp"

namespace sipsieve::cluster {

// What one Sentinel says of the master.
struct SentinelAnswer {
  config::RedisServer master;
  std::int64_t epoch = 0;  // each failover raises it
  std::int64_t replicas = 0;
};

struct SentinelState {
  std::optional<SentinelAnswer> answer;  // its latest, however old
  std::string error;                     // empty while it answers, and before it was first asked

  bool answers() const { return answer && error.empty(); }
};

// The answer to act on. The same states give the same answer on every node. Null while no Sentinel
// has answered, or while those that have yet to be heard are enough to have made a failover.
const SentinelAnswer* latest_answer(std::span<const SentinelState> sentinels);

// For any thread.
class Sentinels {
 public:
  struct Master {
    config::RedisServer server;
    std::stop_token demoted;  // stopped once another is named
  };

  explicit Sentinels(config::SentinelSettings settings);

  std::size_t size() const { return settings_.servers.size(); }
  // Asks one of them over and over, until it is stopped.
  void watch(std::size_t index, const std::stop_token& stop);

  // Waits that long for the first answers. While no Sentinel answers, the last master stands.
  Result<Master> master(Duration max_wait) const;
  std::optional<Instant> last_failover() const;
  SentinelStatus status() const;

 private:
  Result<> poll(std::size_t index, const std::stop_token& stop);
  void record(std::size_t index, Result<SentinelAnswer> answer);

  const config::SentinelSettings settings_;

  mutable std::mutex mutex_;
  mutable std::condition_variable recorded_;
  std::vector<SentinelState> states_;  // as settings_.servers
  std::optional<SentinelAnswer> current_;
  std::stop_source demotion_;  // of current_
  std::optional<Instant> last_failover_;
  std::uint64_t failovers_ = 0;
};

}  // namespace sipsieve::cluster
