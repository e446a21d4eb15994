#pragma once

#include <functional>
#include <utility>

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/runtime/blocks/verdict_fanout.hpp"
#include "sipsieve/runtime/mailbox.hpp"

namespace sipsieve::runtime {

// The engine, as other threads reach it. It belongs to the capture thread, so each method here
// hands a short call to that thread and waits for it.
class SharedEngine {
 public:
  SharedEngine(const config::SnapshotPtr& snapshot, policy::Sink& firewall)
      : verdicts_(firewall, snapshot->settings().caps), engine_(snapshot, verdicts_) {}

  template <typename Function>
  auto call(Function function) {
    return mailbox_.call([&] { return function(engine_); });
  }
  // Marks the verdicts that follow from `function`, so that they are not sent back to `origin`.
  void call_for(ChangeOrigin origin, const std::function<void(policy::Engine&)>& function) {
    mailbox_.call([&] { verdicts_.attribute(origin, [&] { function(engine_); }); });
  }

  void set_manual_blocks(const policy::Engine::PrefixSetPtr& addresses) {
    mailbox_.call([&] {
      verdicts_.shedding().clear();  // or a flooder whose block just ended would go unseen
      return engine_.set_manual_blocks(addresses);
    });
  }
  void set_listed(const policy::Engine::PrefixSetPtr& addresses) {
    mailbox_.call([&] {
      verdicts_.shedding().clear();
      return engine_.set_listed(addresses);
    });
  }
  void allow_shedding(bool allowed) {
    mailbox_.call([&] { verdicts_.shedding().allow(allowed); });
  }
  void publish_verdicts() {
    mailbox_.call([&] { verdicts_.publish(); });
  }

  // Only its reading side is for other threads.
  VerdictFanout& verdicts() { return verdicts_; }
  // For capture, which calls it on the capture thread.
  policy::Engine& receiver() { return engine_; }

 private:
  friend class CaptureThread;

  Mailbox mailbox_;
  VerdictFanout verdicts_;
  policy::Engine engine_;
};

}  // namespace sipsieve::runtime
