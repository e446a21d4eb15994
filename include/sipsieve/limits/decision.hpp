#pragma once

#include <cstdint>

#include "sipsieve/base/time.hpp"

namespace sipsieve::limits {

// The answer of every algorithm. Each is a small value, and a refusal leaves it unchanged: to ask
// without spending, ask a copy.
struct Decision {
  bool allowed = true;
  std::int64_t remaining = 0;  // how many more would be allowed right now
  Duration delay{};            // when allowed: how long the request should be held
  Duration retry_after{};      // when refused: until it would be allowed; Duration::max() if never

  static Decision allow(std::int64_t remaining, Duration delay = {}) {
    return {true, remaining, delay, {}};
  }
  static Decision refuse(Duration retry_after) { return {false, 0, {}, retry_after}; }
};

}  // namespace sipsieve::limits
