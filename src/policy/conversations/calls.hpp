#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "policy/rules/budgets.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// Follows the requests that rules have charged, and calls in both directions: so that nothing is
// charged twice, and so that a call gives its places back however it ends.
class Calls {
 public:
  enum class Novelty : std::uint8_t {
    fresh,
    retransmission,
    after_challenge,  // the same request again, now with credentials
    within_call,      // it keeps up a call that is followed here
  };
  enum class Admission : std::uint8_t {
    allowed,
    refused,  // but it has reached the SBC
    slipped,  // refused, and through a block that was open for another request
  };

  Calls(std::size_t cap, const Ids& ids, Budgets& budgets)
      : ids_(ids), budgets_(budgets), records_(cap) {}
  void set_timeout(Duration timeout) { timeout_ = timeout; }

  // Of an inbound request. Notes that a retransmission came.
  Novelty classify(const ParsedMessage& request);
  // Begins to follow a request. It takes a place in each of these call budgets: at once if it was
  // allowed, and otherwise only when the SBC answers it after all.
  void follow(const ParsedMessage& request, Novelty novelty, std::span<const std::uint64_t> places,
              Admission admission);
  // Any message in either direction that may move a call on. True if that freed a place.
  bool observe(const ParsedMessage& arrival);

  struct InProgress {
    std::uint64_t id = 0;
    bool slipped = false;
  };
  // The call whose Call-ID and two tags the request has.
  std::optional<InProgress> call_of(const sip::Message& request) const;
  // Alike in a request and its retransmissions.
  std::uint64_t attempt_of(const sip::Message& request) const;

  void sweep(Instant now);
  TableUse use() const { return {records_.size(), records_.cap(), evictions_}; }

 private:
  // A transaction, or the dialog that an answered INVITE hands its places to.
  struct Record {
    enum class Stage : std::uint8_t { asked, answered, challenged, call_up, call_ending };

    std::uint64_t id = 0;
    std::uint64_t endpoint_id = 0;
    std::uint64_t attempt = 0;
    std::uint64_t uri = 0;
    Instant last_copy;
    Instant expires;
    std::vector<std::uint64_t> places;
    Stage stage = Stage::asked;
    Admission admission = Admission::allowed;
    std::uint8_t copies = 0;
    bool holds_places = false;
    bool may_retry = false;
    bool bye_was_refused = false;
  };
  using Stage = Record::Stage;

  std::uint64_t series_id(const sip::Message& message, std::string_view method) const;
  std::uint64_t transaction_id(const ParsedMessage& arrival, std::string_view method) const;
  std::uint64_t challenge_id(const sip::Message& message, std::string_view method) const;
  std::uint64_t dialog_id(const sip::Message& message) const;
  Record* find_dialog(const sip::Message& message) const;

  void observe_request(const ParsedMessage& request);
  void observe_answer(const ParsedMessage& response);
  void observe_failure(Record& request, const ParsedMessage& response, std::string_view method);
  void observe_answer_in_call(const ParsedMessage& response, std::string_view method);
  void begin_call(Record& invite, const ParsedMessage& answer);
  void take_places(Record& record, Instant now);
  void give_places_back(Record& record);
  Record& put(std::uint64_t id);
  void remove(Record& record);
  void evict();

  Ids ids_;
  Budgets& budgets_;
  Table<Record> records_;
  Duration timeout_{};
  Instant swept_at_;
  bool freed_place_ = false;
  std::uint64_t evictions_ = 0;
};

// Has a To tag, and a method that serves the call it is in. A REFER, SUBSCRIBE or MESSAGE starts
// something of its own, wherever it is sent.
bool keeps_up_call(const sip::Message& request);

}  // namespace sipsieve::policy
