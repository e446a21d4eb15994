#include "policy/rules/call_places.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::policy {

void CallPlaces::follow_invite(std::uint64_t invite_id, std::uint64_t bytes_id,
                               std::span<const std::uint64_t> budgets, bool allowed, Instant now) {
  // A stray copy of an INVITE that was answered is no second call.
  const PlaceHolder* earlier = holders_.find(invite_id);
  if (earlier != nullptr && earlier->answered && earlier->bytes_id == bytes_id) return;
  PlaceHolder& invite = put(invite_id);
  invite.bytes_id = bytes_id;
  invite.expires = now + std::min(kLongestRing, timeout_);
  invite.budgets.assign(budgets.begin(), budgets.end());
  if (allowed) take(invite, now);
}

bool CallPlaces::follow(const CallEvent& event) {
  using enum CallEvent::Kind;
  if (holders_.empty()) return false;
  PlaceHolder* holder = holders_.find(event.kind <= answered ? event.invite : event.call);
  if (holder == nullptr || holder->answered) return false;
  switch (event.kind) {
    case ringing:
      holder->expires = event.at + std::min(kLongestRing, timeout_);
      return false;
    case given_up:
      // It may be answered yet, if a CANCEL and the answer crossed.
      holder->expires = event.at + kTransactionLife;
      return give_back(*holder);
    case answered:
      begin_call(*holder, event);
      return false;
    case hung_up:
      return give_back(*holder);
    case bye_refused:
      take(*holder, event.at);
      return false;
    case forgotten:
      break;
  }
  return remove(*holder);
}

// Several INVITEs may end up in one call, as the two sides of a proxy do. It holds for them all.
void CallPlaces::begin_call(PlaceHolder& invite, const CallEvent& answer) {
  constexpr std::size_t kMostPlaces = 1024;
  PlaceHolder* call = holders_.find(answer.call);
  if (call != nullptr && !call->holds) call = nullptr;
  invite.answered = true;
  invite.expires = answer.at + kTransactionLife;
  if (call != nullptr && call->budgets.size() >= kMostPlaces) {
    give_back(invite);
    return;
  }
  take(invite, answer.at);
  const std::vector<std::uint64_t> budgets = std::exchange(invite.budgets, {});
  if (call == nullptr) call = &put(answer.call);  // which may evict the INVITE
  call->expires = kNever;
  call->budgets.insert(call->budgets.end(), budgets.begin(), budgets.end());
  call->holds = true;
}

void CallPlaces::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 10;
  const auto end_if_over = [&](PlaceHolder& holder) {
    if (holder.expires <= now) remove(holder);
  };
  // A capture file may be silent for hours, and has no ticks then.
  if (now - std::exchange(swept_at_, now) >= 1s) {
    holders_.visit_all(end_if_over);
  } else {
    holders_.sweep(kTicksToSweep, end_if_over);
  }
}

// A new record, in place of any with that id. Anyone can send an INVITE, so calls are evicted last.
CallPlaces::PlaceHolder& CallPlaces::put(std::uint64_t id) {
  constexpr int kMostSpared = 256;
  if (PlaceHolder* earlier = holders_.find(id)) remove(*earlier);
  if (holders_.full()) {
    PlaceHolder* victim = &holders_.next_victim();
    for (int n = 0; victim->expires == kNever && n < kMostSpared; ++n) {
      victim = &holders_.next_victim();
    }
    remove(*victim);
  }
  return holders_.add(id);
}

void CallPlaces::take(PlaceHolder& holder, Instant now) {
  if (std::exchange(holder.holds, true)) return;
  for (const std::uint64_t budget : holder.budgets) budgets_.spend(budget, now);
}

bool CallPlaces::give_back(PlaceHolder& holder) {
  if (!std::exchange(holder.holds, false)) return false;
  for (const std::uint64_t budget : holder.budgets) budgets_.release_call(budget);
  return !holder.budgets.empty();
}

bool CallPlaces::remove(PlaceHolder& holder) {
  const bool freed = give_back(holder);
  holders_.remove(holder);
  return freed;
}

}  // namespace sipsieve::policy
