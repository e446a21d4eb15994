#pragma once

namespace sipsieve::firewall {

// A cluster node's part of the system limits.
struct GateShare {
  double part = 1;       // above 0 and at most 1
  bool crowded = false;  // the nodes together ask for more than the limits
};

}  // namespace sipsieve::firewall
