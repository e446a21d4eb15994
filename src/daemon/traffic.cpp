#include "sipsieve/daemon/traffic.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::daemon {

void Traffic::observe(const TrafficCounts& totals, Instant now) {
  if (!until_) {
    until_ = std::chrono::floor<std::chrono::seconds>(now);
    totals_ = totals;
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

std::optional<std::uint64_t> Alarm::observe(std::uint64_t total, Instant now) {
  if (total > total_) {
    total_ = total;
    rose_ = now;
  }
  if (total_ == reported_total_ || (reported_ && now < *reported_ + 10s)) return std::nullopt;
  reported_ = now;
  return total_ - std::exchange(reported_total_, total_);
}

}  // namespace sipsieve::daemon
