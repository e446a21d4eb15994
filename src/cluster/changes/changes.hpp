#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <span>
#include <string>

#include "cluster/changes/codec.hpp"
#include "cluster/changes/intake.hpp"
#include "cluster/changes/outbox.hpp"
#include "cluster/documents/documents.hpp"
#include "cluster/redis/link.hpp"

// The jobs that carry changes. Redis has them twice: in a stream of the last minute's, which every
// node follows, and in a hash for each kind, for nodes that missed part of the stream.
namespace sipsieve::cluster {

inline constexpr std::size_t kChangesInBatch = 500;

// What a node has yet to do to be in sync with the others. Any job may add to it.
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
                 PublishMode mode);

class ChangePublisher final : public RedisJob {
 public:
  ChangePublisher(const RedisLink& link, Outbox& outbox, PendingResync& pending)
      : link_(link), outbox_(outbox), pending_(pending) {}

  const char* name() const override { return "redis-send"; }
  Result<> begin(Redis& redis) override;
  Result<> step(Redis& redis, const std::stop_token& stop) override;
  void end() override { outbox_.set_online(false); }

 private:
  const RedisLink& link_;
  Outbox& outbox_;
  PendingResync& pending_;
};

class ChangeSubscriber final : public RedisJob {
 public:
  ChangeSubscriber(const RedisLink& link, Intake& intake, PendingResync& pending)
      : link_(link), intake_(intake), pending_(pending) {}

  const char* name() const override { return "redis-listen"; }
  Duration timeout() const override { return kProbeInterval + 1s; }
  Result<> begin(Redis& redis) override;
  Result<> step(Redis& redis, const std::stop_token& stop) override;

 private:
  struct StreamPlace {
    std::string cursor;
    std::int64_t number = 0;  // entries are numbered, so that a gap shows
  };

  void follow(StreamPlace& place, const ReplyView& entries, std::vector<std::string_view>& lines);

  const RedisLink& link_;
  Intake& intake_;
  PendingResync& pending_;
  std::array<StreamPlace, kStreamSuffixes.size()> places_;
};

// Brings this node and Redis back to the same state after either missed something.
//
// Other jobs ask for it in PendingResync: on a new connection, at a gap in the stream, or when the
// outbox left something out. It has two halves. catch_up() scans the hashes that Redis keeps
// (lifts, then blocks and the rest) and feeds them to Intake like any other change.
// restate() then publishes all that this node holds, of which Redis streams only what it lacked. It
// also runs once a day, so that Redis keeps blocks that have no end.
//
// Invariants: both halves are safe to repeat, and a half that fails is asked for again. Reading
// comes before writing, and lifts before blocks, so a block that was lifted while this node was
// away is neither adopted nor restated. After a run it rests twice as long as the run took, up to a
// minute, so that a struggling Redis is not kept busy with it.
class Resync final : public RedisJob {
 public:
  Resync(const RedisLink& link, LocalNode& host, Intake& intake, const UnblockTombstones& lifts,
         const SharedDocuments& documents, PendingResync& pending)
      : link_(link),
        host_(host),
        intake_(intake),
        lifts_(lifts),
        documents_(documents),
        pending_(pending) {}

  const char* name() const override { return "redis-resync"; }
  Result<> begin(Redis& /*redis*/) override { return {}; }
  Result<> step(Redis& redis, const std::stop_token& stop) override;

  // For any thread.
  bool is_in_sync() const {
    return !pending_.rejoin && !pending_.catch_up && !pending_.restate && !busy_;
  }

 private:
  using TakeLines = std::function<void(std::span<const std::string_view>)>;

  Result<> scan(Redis& redis, std::string_view kind, const TakeLines& take);
  Result<> synchronise(Redis& redis);
  Result<> catch_up(Redis& redis);
  Result<> restate(Redis& redis);

  const RedisLink& link_;
  LocalNode& host_;
  Intake& intake_;
  const UnblockTombstones& lifts_;
  const SharedDocuments& documents_;
  PendingResync& pending_;
  std::atomic<bool> busy_ = false;
  Instant rested_at_;
  Instant probe_at_;
  Instant renew_at_ = kNever;
};

}  // namespace sipsieve::cluster
