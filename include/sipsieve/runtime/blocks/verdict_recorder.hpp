#pragma once

#include <mutex>
#include <stop_token>
#include <thread>

#include "sipsieve/runtime/core.hpp"

namespace sipsieve::daemon {

// Enters the engine's verdicts in the block list, the store and the journal, on a thread of its
// own, so that none of those can hold up capture.
class Ledger {
 public:
  explicit Ledger(Core& core);
  ~Ledger();

  // Returns once every verdict given so far is entered.
  void settle();

 private:
  void run(const std::stop_token& stop);
  void enter_published();
  void enter(const BlockChange& change, Origin origin, Instant now);

  Core& core_;
  std::mutex reading_;
  std::jthread thread_;
};

}  // namespace sipsieve::daemon
