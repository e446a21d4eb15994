#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "policy/conversations/attempt.hpp"
#include "policy/expiring_table.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// One request, of either side, for as long as copies of it or answers to it may come.
struct Transaction {
  static constexpr std::uint32_t kNoLifetime = UINT32_MAX;

  std::uint64_t id = 0;
  Instant expires;
  Instant first_copy;
  Instant last_copy;
  std::uint64_t bytes_id = 0;
  std::uint64_t series_id = 0;
  net::Endpoint endpoint;  // that sent it, or that the SBC sent it to
  // The user of its credentials, or the number that it dialled, where its answer will not show it.
  // In place of a realm it has the number that a stranger dialled.
  Name user;
  std::uint32_t challenge = 0;           // the kind and realm of the one that it takes up
  std::uint32_t lifetime = kNoLifetime;  // that a REGISTER asks for
  Admission admission = Admission::within_limits;
  NonceUse nonce = NonceUse::no_credentials;
  std::uint8_t copies = 0;
  std::uint8_t repeats = 0;  // challenges taken up before it
  std::uint8_t awaited = 0;  // final answers: one for each request that used this transaction
  bool stranger : 1 = false;
  bool challenged : 1 = false;          // it takes up a challenge that the SBC was seen to send
  bool only_for_challenge : 1 = false;  // it has no credentials beside those that were asked for
  bool in_dialog : 1 = false;
  bool forwarded : 1 = false;
  bool cut : 1 = false;        // the capture lost some of its headers
  bool granted : 1 = false;    // already, by a provisional answer
  bool ambiguous : 1 = false;  // its answer may be meant for another request

  bool worth() const { return awaited > 0; }
  std::optional<std::chrono::seconds> requested_lifetime() const {
    if (lifetime == kNoLifetime) return std::nullopt;
    return std::chrono::seconds{lifetime};
  }
};

// Matches answers and retransmissions to their requests, by Call-ID, CSeq and branch.
//
// A sender chooses those three. One that uses another address's gets a record of its own, so it can
// neither take that address's grant nor leave it a failure.
class Transactions {
 public:
  explicit Transactions(std::size_t cap) : records_(cap), last_with_credentials_(kAddressSlots) {}

  // Of a request or an answer. For a request, only a record of its own address is found.
  Transaction* find(std::uint64_t id, const ParsedMessage& parsed, Instant now) const;

  // The same bytes again, as a phone sends them that has had no answer.
  static bool is_retransmitted(const Transaction& earlier, const ParsedMessage& request,
                               Instant now);

  // The record for this request. One that the request's transaction already has is kept as it is.
  Transaction& open(const ParsedMessage& request, Standing standing, Instant now);
  // The id that open() will give it.
  std::uint64_t id_for(const ParsedMessage& request, Instant now) const;
  void close(Transaction& transaction) { records_.remove(transaction); }

  // A guesser can write headers that a server reads otherwise than we do, so that no refusal finds
  // its request. Such a refusal is laid to the address's last request with credentials.
  void note_credentials(const Transaction& request, std::uint64_t address_id) {
    last_with_credentials_[slot_of(address_id)] = request.id;
  }
  Transaction* take_last_with_credentials(const ParsedMessage& answer, Instant now);

  void prefetch_index(const ParsedMessage& parsed) const {
    records_.prefetch_index(parsed.exchange_id);
  }
  void prefetch_record(const ParsedMessage& parsed) const {
    records_.prefetch_record(parsed.exchange_id);
  }
  void sweep(Instant now) { records_.sweep(now); }
  TableUse use() const { return records_.use(); }

 private:
  static constexpr std::size_t kAddressSlots = 8192;
  static std::size_t slot_of(std::uint64_t address_id) { return address_id % kAddressSlots; }

  TablesByStanding<Transaction> records_;
  std::vector<std::uint64_t> last_with_credentials_;
};

// RFC 3261: a transaction lives for 64 times T1, and a proxy lets a call ring for Timer C.
inline constexpr Duration kTransactionLife = 32s;
inline constexpr Duration kLongestRing = 3min;

}  // namespace sipsieve::policy
