#pragma once

#include <atomic>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "cluster/changes/changes.hpp"
#include "cluster/counts/gate.hpp"
#include "sipsieve/cluster/node.hpp"

namespace sipsieve::cluster {

// Tells Redis that this node lives, learns who else does, and gives the gate its share.
class Heartbeat {
 public:
  Heartbeat(RedisLink& link, LocalNode& host, Intake& intake, PendingResync& pending,
            std::string name)
      : link_(link), host_(host), intake_(intake), pending_(pending), name_(std::move(name)) {}

  // `again` has the engine state all its counts anew, as it also does when Redis was emptied.
  Result<> beat(Redis& redis, bool again);
  void stand_alone();
  void leave(Redis& redis) const;

  // Fills in what heartbeats tell. For any thread.
  void describe(Status& status) const;

 private:
  void set_others(std::vector<ClusterMember> others);

  RedisLink& link_;
  LocalNode& host_;
  Intake& intake_;
  PendingResync& pending_;
  const std::string name_;
  std::string epoch_;  // changes when Redis is emptied
  DemandMeter meter_;
  double demand_ = 0;

  mutable std::mutex mutex_;
  std::vector<ClusterMember> others_;
  double gate_share_ = 1;
  std::atomic<int> late_beats_ = 0;  // in a row
};

// Trades the engine's counts for the other nodes', and sends the heartbeat in between.
class CountExchange final : public RedisJob {
 public:
  CountExchange(const RedisLink& link, LocalNode& host, Intake& intake, Heartbeat& heartbeat)
      : link_(link), host_(host), intake_(intake), heartbeat_(heartbeat) {}

  const char* name() const override { return "redis-counts"; }
  Result<> begin(Redis& redis) override { return heartbeat_.beat(redis, true); }
  Result<> step(Redis& redis, const std::stop_token& stop) override;
  void end() override { heartbeat_.stand_alone(); }

  std::uint64_t keys_sent() const { return keys_sent_; }

 private:
  Result<> exchange(Redis& redis, std::span<const policy::SharedKey> keys);
  void hand_over(const ReplyView& entries);

  const RedisLink& link_;
  LocalNode& host_;
  Intake& intake_;
  Heartbeat& heartbeat_;
  Instant beat_at_;
  Instant calm_at_;
  std::atomic<std::uint64_t> keys_sent_ = 0;
};

}  // namespace sipsieve::cluster
