#pragma once

#include <cstdint>

#include "sipsieve/limits/decision.hpp"

namespace sipsieve::limits {

// APIcast's connection limit: `conn` at once, with up to `burst` more that are to be delayed.
// Whoever sees things start and end keeps the count.
struct Concurrency {
  std::int64_t conn = 0;
  std::int64_t burst = 0;
  Duration delay{};

  // For a newcomer that finds `in_progress` there. When there will be room cannot be known.
  Decision admit(std::int64_t in_progress) const {
    if (in_progress >= conn + burst) return Decision::refuse(Duration::max());
    return Decision::allow(conn + burst - in_progress - 1,
                           conn > 0 ? delay * (in_progress / conn) : delay);
  }
};

}  // namespace sipsieve::limits
