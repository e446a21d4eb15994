#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "cluster/redis/link.hpp"
#include "sipsieve/cluster/node.hpp"

namespace sipsieve::cluster {

// Has Redis decide checks, all that wait in one script. For any thread.
class Checks final : public RedisJob {
 public:
  explicit Checks(const RedisLink& link) : link_(link) {}

  void ask(Check check, Node::CheckDone done);
  // Returns once Redis has done it, or has failed to.
  void forget(std::string_view limit_id);
  std::uint64_t unanswered() const { return unanswered_; }

  const char* name() const override { return "redis-checks"; }
  // A call is waiting for the answer.
  Duration timeout() const override { return 250ms; }
  Result<> begin(Redis& redis) override;
  Result<> step(Redis& redis, const std::stop_token& stop) override;
  void end() override;

 private:
  struct Waiting {
    Redis::Words words;
    Node::CheckDone done;  // null once the asker has its answer
    bool is_owed = false;  // it frees something, so Redis must hear of it however late
  };

  void enqueue(Waiting waiting);
  void give_up(const Waiting& waiting);

  const RedisLink& link_;
  std::atomic<std::uint64_t> unanswered_ = 0;
  std::mutex mutex_;
  std::condition_variable_any filled_;
  std::deque<Waiting> waiting_;
  std::deque<Waiting> owed_;  // for the next connection
  bool online_ = false;
};

}  // namespace sipsieve::cluster
