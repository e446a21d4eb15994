#pragma once

#include <cstdint>

#include "sipsieve/capture/stats.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/policy/report.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

// Every part's counters at one moment.
struct Sample {
  policy::EngineStats engine;
  capture::CaptureStats capture;
  firewall::FirewallStats firewall;
  store::StoreStats store;
  std::uint64_t verdict_overflows = 0;
  bool enforcing = true;

  // By the kernel or, in observe mode, what would have been.
  std::uint64_t dropped() const {
    if (!enforcing) return engine.dropped;
    return firewall.dropped_by_blocks + firewall.dropped_by_manual_blocks +
           firewall.dropped_by_gate;
  }
};

}  // namespace sipsieve::runtime
