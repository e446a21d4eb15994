#pragma once

#include <deque>
#include <span>

#include "sipsieve/config/limits.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::cluster {

// Measures what a node's unverified requests ask of the tightest `system` limit, each over its own
// window: 1 is the whole of it.
class DemandMeter {
 public:
  // `unverified` counts from the node's start. Call it a few times a second.
  double observe(const sip::MessageCounts& unverified, const config::Limits& system, Instant now);

 private:
  struct GateReading {
    Instant at;
    sip::MessageCounts counts;
  };

  std::deque<GateReading> readings_;  // of the last minute, and one before
};

// The part of the system limits for a node with demand `own`, among `all`, which include it. Parts
// add up to 1. A quiet node keeps what it needs beside a flooded one, and an idle one keeps a
// little.
double gate_share(double own, std::span<const double> all);

}  // namespace sipsieve::cluster
