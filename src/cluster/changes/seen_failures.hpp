#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/cluster/changes/change.hpp"

namespace sipsieve::cluster {

// Makes each failure count once on this node, however often Redis shows it. It has one slot for
// each that Redis can keep. For any thread.
class SeenFailures {
 public:
  // Numbers a failure of this node's. Each node starts at random, and then fills slot after slot.
  void number(SharedFailure& shared) {
    const std::scoped_lock lock{mutex_};
    shared.number = ++last_number_;
    slot_of(shared) = {shared.number, shared.failure.at};
  }

  // False if it was seen, or may have been: a later one has its slot.
  bool is_new(const SharedFailure& shared) {
    const std::scoped_lock lock{mutex_};
    SeenFailure& slot = slot_of(shared);
    if (slot.number == shared.number || slot.at > shared.failure.at) return false;
    slot = {shared.number, shared.failure.at};
    return true;
  }

 private:
  struct SeenFailure {
    std::uint64_t number = 0;
    Instant at = Instant::min();
  };

  SeenFailure& slot_of(const SharedFailure& shared) {
    return slots_[shared.number % slots_.size()];
  }

  std::mutex mutex_;
  std::uint64_t last_number_ = Hasher::random()(0, 0) >> 12;
  std::vector<SeenFailure> slots_ = std::vector<SeenFailure>(SharedFailure::kKept);
};

}  // namespace sipsieve::cluster
