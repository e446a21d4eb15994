#pragma once

#include <cstdint>

#include "sipsieve/gate/lane.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

using gate::Lane;

// Where verdicts go. Called on the engine's thread, so no method may wait.
class Sink {
 public:
  virtual ~Sink() = default;

  // Replaces any block of the same target and drops.
  virtual void blocked(const Block& block) = 0;

  enum class End : std::uint8_t {
    expired,   // the kernel ends it by itself
    replaced,  // blocked() follows at once, and the kernel must leave no gap
    lifted,    // before its time: take it out of the kernel
  };
  // `dropped` is the number of deliveries that matched it.
  virtual void ended(const Block& block, End how, std::uint64_t dropped) = 0;

  // A rule that only logs would have made this block.
  virtual void reported(const Block& /*block*/) {}

  // A blocked sender is flooding, and the engine can do without its packets for this long.
  virtual void shed(const Target& /*target*/, Drops /*drops*/, Instant /*until*/) {}

  // The kernel is to let this datagram through once, if it comes in the next few seconds.
  virtual void passed(const Pass& /*pass*/) {}

  // The gate is to put this address in `lane`. An `until` in the past takes it out again.
  virtual void lane_entered(Lane /*lane*/, const net::Prefix& /*address*/, Instant /*until*/) {}

  virtual void offences_changed(const Offences& offences) = 0;

  // A registration began, was renewed or, with `expires` not after `since`, was ended early.
  // `endpoint_until` is when the last of the endpoint's registrations ends: `since` if none is
  // left.
  virtual void registration_changed(const Registration& registration, Instant endpoint_until) = 0;

  // A record began or was lengthened by hours. `adopted` is true if it came from Engine::adopt.
  virtual void standing_changed(const StandingRecord& /*record*/, bool /*adopted*/) {}
  virtual void failure_offence_changed(const FailureOffence& /*offence*/, bool /*adopted*/) {}
  // For the other nodes. It is not called for what was adopted.
  virtual void failure_counted(const Failure& /*failure*/) {}
  // Once for each attack.
  virtual void name_attacked(const NameAttack& /*attack*/) {}
};

}  // namespace sipsieve::policy
