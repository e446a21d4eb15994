#pragma once

#include <string>

#include "sipsieve/base/time.hpp"
#include "sipsieve/store/event.hpp"

namespace sipsieve::store {

// One moment on both of the host's clocks.
struct Clocks {
  std::string boot_id;  // the monotonic clock starts anew when it changes
  Instant monotonic;
  WallTime wall;

  static Clocks read();
};

// The time between two readings. Within one boot the wall clock plays no part. Across a reboot it
// is the only measure, and is used unless it ran backwards.
Duration elapsed(const Clocks& from, const Clocks& to);

}  // namespace sipsieve::store
