#pragma once

#include <algorithm>
#include <array>

#include "sipsieve/base/time.hpp"

namespace sipsieve::policy {

// Tells an SBC whose database is down from a changed password, by the last answers to names that it
// had granted before.
class OutageWatch {
 public:
  // `name_id` stands for one name at one address, so that a single phone weighs as one.
  void note(std::uint64_t name_id, bool failed, Instant now) {
    auto* slot = std::ranges::find(answers_, name_id, &LastAnswer::name_id);
    if (slot == answers_.end()) slot = &answers_[next_++ % answers_.size()];
    *slot = {name_id, now + 5min, failed};
  }

  // The failures of names that were granted do not count.
  bool most_fail(Instant now) const {
    const auto [failed, all] = count(now);
    return failed >= 3 && 2 * failed > all;
  }
  // No wrong password counts, since the SBC refuses the right ones too.
  bool nearly_all_fail(Instant now) const {
    const auto [failed, all] = count(now);
    return failed >= 20 && 10 * failed >= 9 * all;
  }

 private:
  struct LastAnswer {
    std::uint64_t name_id = 0;
    Instant expires = Instant::min();
    bool failed = false;
  };

  std::pair<int, int> count(Instant now) const {
    std::pair<int, int> failed_of_all;
    for (const LastAnswer& answer : answers_) {
      if (answer.expires <= now) continue;
      failed_of_all.first += answer.failed ? 1 : 0;
      ++failed_of_all.second;
    }
    return failed_of_all;
  }

  std::array<LastAnswer, 32> answers_{};
  std::size_t next_ = 0;
};

}  // namespace sipsieve::policy
