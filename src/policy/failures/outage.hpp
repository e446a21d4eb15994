#pragma once

#include <algorithm>
#include <array>

#include "sipsieve/base/time.hpp"

namespace sipsieve::policy {

// Tells an SBC whose database is down from a changed password, by the last answers to names that it
// had granted before.
class OutageWatch {
 public:
  static constexpr Duration kKept = 5min;

  // `name_id` stands for one name at one address, so that a single phone weighs as one.
  void note_grant(std::uint64_t name_id, Instant now) {
    slot_of(name_id) = {name_id, now + kKept};
    last_grant_ = now;
  }
  void note_failure(std::uint64_t name_id, std::uint64_t address_id, std::uint64_t user_id,
                    Instant now) {
    LastAnswer& last = slot_of(name_id);
    const bool goes_on = last.name_id == name_id && last.failed && last.expires > now;
    last = {name_id, now + kKept, true, address_id, user_id, goes_on ? last.failing_since : now};
    if (most_fail(now)) excused_until_ = now + 1min;
  }

  bool most_fail(Instant now) const {
    const auto [failed, all] = count(now);
    // Those that were granted a moment before it began have not been asked since.
    return failed >= 3 &&
           (2 * failed > all || fail_with(3, &LastAnswer::address_id, last_grant_, now));
  }
  // The failures of names that were granted do not count. A database may come back by parts.
  bool excuses_granted(Instant now) const { return now < excused_until_; }
  // No wrong password counts, since the SBC refuses the right ones too. One customer cannot stage
  // this, with many names or from many addresses.
  bool nearly_all_fail(Instant now) const {
    const auto [failed, all] = count(now);
    return failed >= 8 && 10 * failed >= 9 * all &&
           fail_with(4, &LastAnswer::address_id, Instant::min(), now) &&
           fail_with(4, &LastAnswer::user_id, Instant::min(), now);
  }

 private:
  struct LastAnswer {
    std::uint64_t name_id = 0;
    Instant expires = Instant::min();
    bool failed = false;
    std::uint64_t address_id = 0;
    std::uint64_t user_id = 0;
    Instant failing_since;
  };

  LastAnswer& slot_of(std::uint64_t name_id) {
    auto* slot = std::ranges::find(answers_, name_id, &LastAnswer::name_id);
    return slot != answers_.end() ? *slot : answers_[next_++ % answers_.size()];
  }

  // Whether those that began to fail after `since` have so many values of `field`, 4 at most.
  bool fail_with(int values, std::uint64_t LastAnswer::* field, Instant since, Instant now) const {
    std::array<std::uint64_t, 4> different{};
    auto* end = different.begin();
    for (const LastAnswer& answer : answers_) {
      if (!answer.failed || answer.expires <= now || answer.failing_since <= since) continue;
      if (std::find(different.begin(), end, answer.*field) == end) *end++ = answer.*field;
      if (end - different.begin() == values) return true;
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
  Instant last_grant_ = Instant::min();
  Instant excused_until_ = Instant::min();
};

}  // namespace sipsieve::policy
