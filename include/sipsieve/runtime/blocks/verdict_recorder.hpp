#pragma once

#include <mutex>
#include <stop_token>
#include <thread>

#include "sipsieve/runtime/core.hpp"

namespace sipsieve::runtime {

// Enters the engine's verdicts in the block list, the store and the journal, on a thread of its
// own, so that none of those can hold up capture.
class VerdictRecorder {
 public:
  explicit VerdictRecorder(Core& core);
  ~VerdictRecorder();

  // Returns once every verdict given so far is entered.
  void settle();

 private:
  void run(const std::stop_token& stop);
  void enter_published();
  void enter(const BlockChange& change, ChangeOrigin origin, Instant now);

  Core& core_;
  std::mutex reading_;
  std::jthread thread_;
};

}  // namespace sipsieve::runtime
