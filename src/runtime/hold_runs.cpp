#include "sipsieve/runtime/hold_runs.hpp"

#include <utility>

namespace sipsieve::runtime {

std::optional<std::uint64_t> HoldRuns::add(const policy::Block& hold, Instant now) {
  if (now >= sweep_at_) {
    // A hold lasts a minute at most, so two without one end a run.
    std::erase_if(runs_,
                  [now](const auto& run) { return run.second.last + 2 * kTellEvery <= now; });
    sweep_at_ = now + 10s;
  }
  RunKey key{hold.target, scope_name(hold.limit), limit_name(hold.limit)};
  const auto found = runs_.find(key);
  if (found == runs_.end()) {
    if (runs_.size() >= cap_) return std::nullopt;
    runs_.emplace(std::move(key), HoldRun{now, now});
    return 1;
  }
  HoldRun& run = found->second;
  run.last = now;
  ++run.untold;
  if (now < run.told + kTellEvery) return std::nullopt;
  run.told = now;
  return std::exchange(run.untold, 0);
}

}  // namespace sipsieve::runtime
