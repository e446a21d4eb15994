#pragma once

#include <algorithm>

#include "sipsieve/base/time.hpp"

namespace sipsieve::policy {

// Allows `burst` at once, and regains one in each `interval`. Its whole state is one instant: when
// it will be full again.
struct Ration {
  int burst = 1;
  Duration interval = 1s;

  bool has_one(Instant full_at, Instant now) const {
    return full_at <= now + (burst - 1) * interval;
  }
  bool take(Instant& full_at, Instant now) const {
    if (!has_one(full_at, now)) return false;
    full_at = std::max(full_at, now) + interval;
    return true;
  }
};

}  // namespace sipsieve::policy
