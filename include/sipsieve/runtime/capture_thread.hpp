#pragma once

#include <stop_token>
#include <thread>

#include "sipsieve/capture/live/live.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/runtime/shared_engine.hpp"

namespace sipsieve::runtime {

// Feeds the engine for as long as it lives. Meanwhile `live` is its own, and other threads reach
// it inside SharedEngine::call().
class CaptureThread {
 public:
  CaptureThread(capture::Live& live, SharedEngine& engine, const firewall::Firewall& firewall);
  ~CaptureThread();

 private:
  void run(const std::stop_token& stop);

  capture::Live& live_;
  policy::Engine& engine_;
  const firewall::Firewall& firewall_;
  VerdictFanout& verdicts_;
  Mailbox& mailbox_;
  std::jthread thread_;
};

}  // namespace sipsieve::runtime
