#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sipsieve/policy/arrival.hpp"
#include "sipsieve/policy/budgets.hpp"

namespace sipsieve::policy {

// Follows the requests that rules have charged: so that a retransmission or the answer to a
// challenge is not charged again, and so that a call gives its places back however it ends.
class Calls {
 public:
  enum class Novelty : std::uint8_t {
    fresh,
    retransmission,
    after_challenge,  // the same request again, now with credentials
    within_call,      // a re-INVITE of a call that is followed here
  };

  Calls(std::size_t cap, const Ids& ids, Budgets& budgets)
      : ids_(ids), budgets_(budgets), calls_(cap) {}
  void set_timeout(Duration timeout) { timeout_ = timeout; }

  // Of an inbound request. Notes that a retransmission came.
  Novelty classify(const Arrival& request);
  // Begins to follow a request. It takes a place in each of these call budgets: at once, or if it
  // was `refused`, only when the SBC answers it after all.
  void follow(const Arrival& request, Novelty novelty, std::span<const std::uint64_t> places,
              bool refused);
  // Any message in either direction that may move a call on. True if that freed a place.
  bool observe(const Arrival& arrival);
  bool is_in_call(const sip::Message& request) const;

  void sweep(Instant now);
  TableUse use() const { return {calls_.size(), calls_.cap(), evictions_}; }

 private:
  struct Call {
    std::uint64_t id = 0;
    std::uint64_t endpoint_id = 0;
    std::uint64_t attempt = 0;  // of CSeq, Via and Request-URI: alike in a retransmission
    std::uint64_t uri = 0;
    Instant last_copy;
    Instant expires;
    std::vector<std::uint64_t> places;
    std::uint8_t copies = 0;
    bool refused = false;
    bool holds_places = false;
    bool may_retry = false;
    bool challenged = false;
    bool answered = false;
  };

  std::uint64_t id_of(const sip::Message& message, sip::Party caller,
                      std::string_view method) const;
  std::uint64_t attempt_of(const sip::Message& request) const;
  Call* find_dialog(const sip::Message& request) const;
  void observe_request(const Arrival& request);
  void observe_answer(const Arrival& response);
  void take_places(Call& call, Instant now);
  void give_places_back(Call& call);
  void remove(Call& call);
  void evict();

  Ids ids_;
  Budgets& budgets_;
  Table<Call> calls_;
  Duration timeout_{};
  Instant swept_at_;
  bool freed_place_ = false;
  std::uint64_t evictions_ = 0;
};

}  // namespace sipsieve::policy
