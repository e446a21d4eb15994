#include "sipsieve/runtime/health/traffic.hpp"

#include <algorithm>

namespace sipsieve::runtime {

void Traffic::observe(const TrafficCounts& totals, Instant now) {
  if (!until_) {
    until_ = std::chrono::floor<std::chrono::seconds>(now);
    // The kernel's count may be an earlier run's. The messages are all this run's.
    totals_.dropped = totals.dropped;
  }
  for (auto left = (now - *until_) / 1s; left > 0; --left, *until_ += 1s) {
    TrafficCounts& second = seconds_.emplace_back();
    for (const auto count : {&TrafficCounts::registers, &TrafficCounts::invites,
                             &TrafficCounts::other, &TrafficCounts::dropped}) {
      totals_.*count = std::min(totals_.*count, totals.*count);  // a total may start anew
      second.*count = (totals.*count - totals_.*count) / static_cast<std::uint64_t>(left);
      totals_.*count += second.*count;
    }
    if (seconds_.size() > kSeconds) seconds_.pop_front();
  }
}

}  // namespace sipsieve::runtime
