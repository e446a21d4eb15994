#pragma once

#include <optional>
#include <vector>

#include "sipsieve/capture/live/shed.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::runtime {

// The blocked senders whose floods capture leaves in the kernel, so that they cannot crowd others
// out of its buffer. Past capture::kMaxShed, a newcomer waits for a place.
class Shedding {
 public:
  Shedding() { senders_.reserve(capture::kMaxShed); }

  void add(const policy::Target& target, policy::Drops drops, Instant until);
  void remove(const policy::Target& target, policy::Drops drops);
  // Those that still flood and are still blocked are added again within a moment.
  void clear();
  // Not in observe mode, where the kernel counts nothing and a packet that is shed would be missing
  // from every figure.
  void allow(bool allowed);

  // The whole list, if it changed since the last call.
  std::optional<std::vector<capture::Shed>> take_change(Instant now);

 private:
  struct ShedSender {
    policy::Target target;
    policy::Drops drops;
    Instant until;
  };

  std::vector<ShedSender> senders_;
  bool allowed_ = true;
  bool changed_ = false;
};

}  // namespace sipsieve::runtime
