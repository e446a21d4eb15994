#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <stop_token>
#include <vector>

#include "sipsieve/cluster/changes/change.hpp"

namespace sipsieve::cluster {

// This node's changes on their way to Redis. What it has no room for is not lost for good: the node
// then sends the others its whole state. For any thread, and add() never waits for Redis.
class Outbox {
 public:
  // `cap` holds for each of three queues, so that none crowds out another: blocks and lifts,
  // failures and holds, and registrations and standing.
  explicit Outbox(std::size_t cap) : cap_(cap) {}

  void add(Change change);
  // The oldest, in the order of those queues. None if `max_wait` runs out first.
  std::vector<Change> take(std::size_t most, Duration max_wait, const std::stop_token& stop);
  // For what was taken and could not be sent.
  void put_back(std::vector<Change> changes);

  // While Redis is away, it holds only what the node's state cannot tell later.
  void set_online(bool online);
  bool is_online() const;
  // Whether anything was left out since the last call.
  bool take_resync_due();

  std::size_t size() const;
  std::uint64_t overflows() const;

 private:
  void hold(Change change);

  const std::size_t cap_;
  mutable std::mutex mutex_;
  std::condition_variable_any filled_;
  std::deque<Change> urgent_;
  std::deque<Change> passing_;  // of use for a short time, and never restated
  std::deque<Change> registrations_;
  bool online_ = false;
  bool resync_due_ = false;
  std::uint64_t overflows_ = 0;
};

}  // namespace sipsieve::cluster
