#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sipsieve/limits/throttle.hpp"
#include "sipsieve/runtime/health/sample.hpp"

namespace sipsieve::runtime {

// Watches the totals that should never rise.
class Overloads {
 public:
  Overloads();

  // Lines for the log: at most one in ten seconds for each kind.
  std::vector<std::string> observe(const Sample& sample, Instant now);
  // A line for each kind that rose in the last minute.
  std::vector<std::string> recent(Instant now) const;

 private:
  struct Alarm {
    std::uint64_t total = 0;
    Instant recent_until = Instant::min();
    limits::GrowthThrottle log{10s};
  };

  std::vector<Alarm> alarms_;
};

}  // namespace sipsieve::runtime
