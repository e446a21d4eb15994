#pragma once

#include <span>
#include <vector>

#include "policy/conversations/calls.hpp"
#include "policy/rules/budgets.hpp"

namespace sipsieve::policy {

// The places that calls take in the budgets of `connections` rules. An INVITE holds them until it
// fails or is answered, and then its call does.
class CallPlaces {
 public:
  CallPlaces(std::size_t cap, Budgets& budgets) : budgets_(budgets), holders_(cap) {}
  void set_timeout(Duration timeout) { timeout_ = timeout; }

  // An INVITE that was refused takes its places only if the SBC answers it after all.
  void follow_invite(std::uint64_t invite_id, std::uint64_t bytes_id,
                     std::span<const std::uint64_t> budgets, bool allowed, Instant now);
  // True if that freed a place.
  bool follow(const CallEvent& event);
  void sweep(Instant now);

 private:
  struct PlaceHolder {
    std::uint64_t id = 0;  // of an INVITE's transaction, or of a call
    std::uint64_t bytes_id = 0;
    Instant expires;  // kNever for a call, which Calls ends
    std::vector<std::uint64_t> budgets;
    bool holds = false;
    bool answered = false;
  };

  void begin_call(PlaceHolder& invite, const CallEvent& answer);
  PlaceHolder& put(std::uint64_t id);
  void take(PlaceHolder& holder, Instant now);
  bool give_back(PlaceHolder& holder);
  bool remove(PlaceHolder& holder);

  Budgets& budgets_;
  Table<PlaceHolder> holders_;
  Duration timeout_{};
  Instant swept_at_;
};

}  // namespace sipsieve::policy
