#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tuple>

#include "sipsieve/policy/block.hpp"

namespace sipsieve::runtime {

// A busy sender is held again and again, up to five times a second. This picks the holds that are
// worth an event: the first of one sender and limit, and then one a minute while they go on.
class HoldRuns {
 public:
  static constexpr Duration kTellEvery = 1min;

  // At the cap, a new sender's holds are passed over until a run has ended.
  explicit HoldRuns(std::size_t cap = 100'000) : cap_(cap) {}

  // How many holds the event for this one stands for, itself included. Absent: it gets none.
  std::optional<std::uint64_t> add(const policy::Block& hold, Instant now);

 private:
  using RunKey = std::tuple<policy::Target, std::string, std::string>;  // and scope and limit
  struct HoldRun {
    Instant told;
    Instant last;
    std::uint64_t untold = 0;
  };

  std::size_t cap_;
  std::map<RunKey, HoldRun> runs_;
  Instant sweep_at_ = Instant::min();
};

}  // namespace sipsieve::runtime
