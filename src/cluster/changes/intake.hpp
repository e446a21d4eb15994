#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <string_view>

#include "cluster/changes/seen_failures.hpp"
#include "cluster/changes/unblock_tombstones.hpp"
#include "cluster/redis/timebase.hpp"
#include "sipsieve/cluster/local_node.hpp"
#include "sipsieve/limits/throttle.hpp"

namespace sipsieve::cluster {

// Checks what comes from Redis, and puts in force what no lift has overtaken. For any thread.
class Intake {
 public:
  Intake(LocalNode& host, UnblockTombstones& lifts,
         std::function<void(SharedDocument)> take_document)
      : host_(host), lifts_(lifts), take_document_(std::move(take_document)) {}

  void take(std::span<const std::string_view> lines, const Timebase& timebase, Instant now);
  // For an unblock on this node, before it is carried out: once this returns, no older block of
  // its scope is on its way in.
  void record_lift(const Lift& lift, Instant now);

  // For a failure on this node, before it is sent: it is not taken when it comes back.
  void record_failure(SharedFailure& shared) { failures_.number(shared); }

  // Counts something from Redis that is not valid, and logs it now and then.
  void refuse(std::string_view what, Instant now);
  std::uint64_t refused() const { return refused_; }

 private:
  bool is_overtaken(const Change& change, Instant now) const;

  LocalNode& host_;
  UnblockTombstones& lifts_;
  const std::function<void(SharedDocument)> take_document_;
  SeenFailures failures_;
  std::mutex applying_;
  std::atomic<std::uint64_t> refused_ = 0;
  std::mutex logging_;
  limits::Throttle lines_{1, 1min};
};

}  // namespace sipsieve::cluster
