#pragma once

#include <cstdint>

#include "sipsieve/limits/decision.hpp"

namespace sipsieve::limits {

// APIcast's fixed window: `count` in each `window`, aligned to the epoch. Times are Unix times.
class FixedWindow {
 public:
  struct Limit {
    std::int64_t count = 0;
    Duration window = 1s;
  };

  Decision take(const Limit& limit, Duration unix_time) {
    const std::int64_t before = used(limit, unix_time);
    if (before >= limit.count) return Decision::refuse(limit.window - unix_time % limit.window);
    spend(limit, unix_time, 1);
    return Decision::allow(limit.count - before - 1);
  }

  // Spends whether or not there is room: for requests that passed elsewhere.
  void spend(const Limit& limit, Duration unix_time, std::int64_t count) {
    used_ = used(limit, unix_time) + count;
    taken_at_ = unix_time;
  }

  std::int64_t used(const Limit& limit, Duration unix_time) const {
    return taken_at_ / limit.window == unix_time / limit.window ? used_ : 0;
  }
  bool idle(const Limit& limit, Duration unix_time) const { return used(limit, unix_time) == 0; }

 private:
  Duration taken_at_{};
  std::int64_t used_ = 0;
};

}  // namespace sipsieve::limits
