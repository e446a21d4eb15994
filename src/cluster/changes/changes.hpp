#pragma once

#include <atomic>
#include <span>
#include <string>

#include "cluster/changes/intake.hpp"
#include "cluster/changes/outbox.hpp"
#include "cluster/documents/documents.hpp"
#include "cluster/redis/link.hpp"

// The jobs that carry changes. Redis has them twice: in a stream of the last minute's, which every
// node follows, and in a hash for each kind, for nodes that missed part of the stream.
namespace sipsieve::cluster {

inline constexpr std::size_t kChangesInBatch = 500;

// What a node has yet to do to be level with the others. Any job may add to it.
struct PendingResync {
  std::atomic<bool> rejoin = false;  // find the stream's end anew, and then the other two
  std::atomic<bool> catch_up = false;
  std::atomic<bool> restate = false;
};

enum class PublishMode : std::uint8_t {
  news,
  again,  // only what Redis lacks goes into the stream
};

Result<> publish(const RedisLink& link, Redis& redis, std::span<const Change> changes,
                 PublishMode telling);

class ChangePublisher final : public RedisJob {
 public:
  ChangePublisher(const RedisLink& link, Outbox& outbox, PendingResync& arrears)
      : link_(link), outbox_(outbox), arrears_(arrears) {}

  const char* name() const override { return "redis-send"; }
  Result<> begin(Redis& redis) override;
  Result<> step(Redis& redis, const std::stop_token& stop) override;
  void end() override { outbox_.set_online(false); }

 private:
  const RedisLink& link_;
  Outbox& outbox_;
  PendingResync& arrears_;
};

class ChangeSubscriber final : public RedisJob {
 public:
  ChangeSubscriber(const RedisLink& link, Intake& intake, PendingResync& arrears)
      : link_(link), intake_(intake), arrears_(arrears) {}

  const char* name() const override { return "redis-listen"; }
  Duration timeout() const override { return kProbeInterval + 1s; }
  Result<> begin(Redis& redis) override;
  Result<> step(Redis& redis, const std::stop_token& stop) override;

 private:
  const RedisLink& link_;
  Intake& intake_;
  PendingResync& arrears_;
  std::string cursor_;
  std::int64_t number_ = 0;  // entries are numbered, so that a gap shows
};

// Reads all that Redis keeps, and tells it all that this node holds.
class Resync final : public RedisJob {
 public:
  Resync(const RedisLink& link, LocalNode& host, Intake& intake, const UnblockTombstones& lifts,
         const Documents& documents, PendingResync& arrears)
      : link_(link),
        host_(host),
        intake_(intake),
        lifts_(lifts),
        documents_(documents),
        arrears_(arrears) {}

  const char* name() const override { return "redis-level"; }
  Result<> begin(Redis& /*redis*/) override { return {}; }
  Result<> step(Redis& redis, const std::stop_token& stop) override;

  // For any thread.
  bool is_level() const {
    return !arrears_.rejoin && !arrears_.catch_up && !arrears_.restate && !busy_;
  }

 private:
  Result<> level(Redis& redis);
  Result<> catch_up(Redis& redis);
  Result<> restate(Redis& redis);

  const RedisLink& link_;
  LocalNode& host_;
  Intake& intake_;
  const UnblockTombstones& lifts_;
  const Documents& documents_;
  PendingResync& arrears_;
  std::atomic<bool> busy_ = false;
  Instant rested_at_;
  Instant probe_at_;
  Instant renew_at_ = kNever;
};

}  // namespace sipsieve::cluster
