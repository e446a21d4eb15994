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
  void note_grant(std::uint64_t name_id, Instant now) { slot_of(name_id) = {name_id, now + kKept}; }
  void note_failure(std::uint64_t name_id, std::uint64_t address_id, std::uint64_t user_id,
                    Instant now) {
    slot_of(name_id) = {name_id, now + kKept, true, address_id, user_id};
  }

  // The failures of names that were granted do not count.
  bool most_fail(Instant now) const {
    const auto [failed, all] = count(now);
    return failed >= 3 && 2 * failed > all;
  }
  // No wrong password counts, since the SBC refuses the right ones too. One customer cannot stage
  // this, with many names or from many addresses.
  bool nearly_all_fail(Instant now) const {
    const auto [failed, all] = count(now);
    return failed >= 20 && 10 * failed >= 9 * all && several_fail(&LastAnswer::address_id, now) &&
           several_fail(&LastAnswer::user_id, now);
  }

 private:
  static constexpr Duration kKept = 5min;

  struct LastAnswer {
    std::uint64_t name_id = 0;
    Instant expires = Instant::min();
    bool failed = false;
    std::uint64_t address_id = 0;
    std::uint64_t user_id = 0;
  };

  LastAnswer& slot_of(std::uint64_t name_id) {
    auto* slot = std::ranges::find(answers_, name_id, &LastAnswer::name_id);
    return slot != answers_.end() ? *slot : answers_[next_++ % answers_.size()];
  }

  bool several_fail(std::uint64_t LastAnswer::* field, Instant now) const {
    std::array<std::uint64_t, 4> different{};
    auto* end = different.begin();
    for (const LastAnswer& answer : answers_) {
      if (!answer.failed || answer.expires <= now) continue;
      if (std::find(different.begin(), end, answer.*field) == end) *end++ = answer.*field;
      if (end == different.end()) return true;
    }
    return false;
  }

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
