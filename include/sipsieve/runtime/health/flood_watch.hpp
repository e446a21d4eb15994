#pragma once

#include <cstdint>
#include <optional>

#include "sipsieve/base/time.hpp"
#include "sipsieve/gate/lane.hpp"

namespace sipsieve::runtime {

struct GateFlood {
  Instant since;
  Instant last_heavy;
  std::uint64_t dropped = 0;
  std::uint64_t dropped_per_second = 0;  // in the last one
  gate::Lane lane = gate::Lane::other;   // that dropped the most when it began
};

// Tells from the gate's drops when a flood begins and ends. A single flooder is blocked before it
// shows here, and a burst is over too soon.
class FloodWatch {
 public:
  enum class FloodTurn : std::uint8_t { none, started, ended };

  FloodTurn observe(const gate::ByLane<gate::LaneTotals>& lanes, Instant now);

  bool under_way() const { return under_way_; }
  const GateFlood& latest() const { return flood_; }

 private:
  gate::ByLane<gate::LaneTotals> lanes_{};
  std::optional<Instant> read_at_;
  bool was_heavy_ = false;
  bool under_way_ = false;
  GateFlood flood_;
};

}  // namespace sipsieve::runtime
