#pragma once

#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>

#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/cluster/peers.hpp"
#include "sipsieve/runtime/event_log.hpp"
#include "sipsieve/runtime/shared_engine.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

// Enters the engine's verdicts in the block index, the store and the event log, on a thread of its
// own, so that none of those can hold up capture.
class VerdictRecorder {
 public:
  VerdictRecorder(SharedEngine& engine, BlockIndex& index, store::Store& store, EventLog& events,
                  Peers& peers);
  ~VerdictRecorder();

  // Returns once every verdict given so far is entered.
  void settle();

  // Calls `adopt_one` for each index below `count`, and enters what follows. It goes in slices that
  // neither overflow the queue of verdicts nor hold up capture.
  void adopt(ChangeOrigin origin, std::size_t count,
             const std::function<void(policy::Engine&, std::size_t)>& adopt_one);

 private:
  void run(const std::stop_token& stop);
  void enter_published();
  void enter(const BlockChange& change, ChangeOrigin origin, Instant now);

  SharedEngine& engine_;
  BlockIndex& index_;
  store::Store& store_;
  EventLog& events_;
  Peers& peers_;
  std::mutex reading_;
  std::jthread thread_;
};

}  // namespace sipsieve::runtime
