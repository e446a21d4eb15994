#pragma once

#include <stop_token>
#include <thread>

#include "sipsieve/capture/live/live.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/runtime/blocks/verdict_fanout.hpp"
#include "sipsieve/runtime/mailbox.hpp"

namespace sipsieve::runtime {

// Feeds the engine for as long as it lives. Meanwhile `live`, `engine` and the writing side of
// `relay` are its own, and others reach them through `mailbox`.
class CaptureThread {
 public:
  CaptureThread(capture::Live& live, policy::Engine& engine, VerdictFanout& relay,
                Mailbox& mailbox);
  ~CaptureThread();

 private:
  void run(const std::stop_token& stop);

  capture::Live& live_;
  policy::Engine& engine_;
  VerdictFanout& relay_;
  Mailbox& mailbox_;
  std::jthread thread_;
};

}  // namespace sipsieve::runtime
