#pragma once

#include <array>
#include <cstdint>
#include <functional>

#include "policy/conversations/transactions.hpp"
#include "sipsieve/base/table.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/parsed_message.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::policy {

// One dialog that an INVITE made. The two sides of a proxy share it.
struct Call {
  enum class Stage : std::uint8_t { ringing, up, ending };

  std::uint64_t id = 0;  // the dialog_id
  Instant expires;
  Instant ration_full_at = Instant::min();
  std::array<std::uint64_t, 2> endpoints{};  // their ids
  std::uint64_t unproved_caller = 0;  // the id of an address that has yet to echo the SBC's To tag
  Stage stage = Stage::ringing;
  bool presumed = false;  // from an ACK alone
  bool bye_was_refused = false;
};

struct CallEvent {
  enum class Kind : std::uint8_t {
    ringing,      // of `invite`, as the next two are
    given_up,     // it was refused or cancelled
    answered,     // and so became `call`
    hung_up,      // of `call`, as the next two are
    bye_refused,  // so it goes on
    forgotten,
  };

  Kind kind = Kind::ringing;
  std::uint64_t invite = 0;  // the transaction's id
  std::uint64_t call = 0;
  Instant at;
};

// Follows calls in both directions. Only an answer to an INVITE makes one, so a forged sender
// cannot, and at the cap those that are up go last.
class Calls {
 public:
  using Listener = std::function<void(const CallEvent&)>;

  Calls(std::size_t cap, const Ids& ids) : ids_(ids), calls_(cap), parties_(2 * cap) {}

  void set_timeout(Duration timeout) { timeout_ = timeout; }
  void listen(Listener listener) { listener_ = std::move(listener); }

  // The call that has the message's Call-ID and both its tags.
  Call* find(const ParsedMessage& parsed, Instant now) const;
  // No phone sends requests inside a call faster than its ration, and a flood must not be free.
  static bool has_ration_for(const Call& call, const ParsedMessage& request, Instant now);
  bool has_party(std::uint64_t endpoint_id) const { return parties_.find(endpoint_id) != nullptr; }

  // Each returns true if the message proves that the peer has a call and receives at its address.
  bool follow_request(const ParsedMessage& request, Instant now);
  // `request` is null where it is not known.
  bool follow_answer(const ParsedMessage& answer, const Transaction* request, Instant now);
  void follow_cancel(const Transaction& invite, Instant now) {
    tell({CallEvent::Kind::given_up, invite.id, 0, now});
  }
  // For when the SBC's answers cannot be seen.
  void presume(const ParsedMessage& ack, Instant now);

  void prefetch_index(const ParsedMessage& parsed) const {
    calls_.prefetch_index(parsed.dialog_id);
  }
  void prefetch_record(const ParsedMessage& parsed) const {
    calls_.prefetch(calls_.guess(parsed.dialog_id));
  }
  void sweep(Instant now);
  TableUse use() const { return {calls_.size(), calls_.cap(), evictions_}; }

 private:
  struct CallParty {
    std::uint64_t id = 0;  // the endpoint's
    std::uint32_t calls = 0;
  };

  bool follow_invite_answer(const ParsedMessage& answer, const Transaction& invite, Instant now);
  void follow_bye_answer(Call& call, int status, Instant now);
  Call& open(std::uint64_t id, std::uint64_t endpoint_id, Instant now);
  void set_stage(Call& call, Call::Stage stage, Instant now);
  void count_party(std::uint64_t endpoint_id, int change);
  void remove(Call& call, Instant now);
  void tell(const CallEvent& event) const {
    if (listener_) listener_(event);
  }

  Ids ids_;
  Table<Call> calls_;
  Table<CallParty> parties_;  // of the calls that ring or are up
  Listener listener_;
  Duration timeout_{};
  Instant swept_at_;
  std::uint64_t evictions_ = 0;
};

}  // namespace sipsieve::policy
