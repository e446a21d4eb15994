#pragma once

#include <cstdint>
#include <string_view>

#include "policy/conversations/attempt.hpp"
#include "policy/conversations/transactions.hpp"
#include "policy/expiring_table.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// A challenge that waits for the request to come again with credentials.
struct Challenge {
  std::uint64_t id = 0;  // the request's series_id
  Instant expires;
  std::uint32_t kind_and_realm = 0;
  Admission admission = Admission::within_limits;
  std::uint8_t repeats = 0;
  bool repeat_is_free = false;
  bool seen = false;  // false where it is only presumed
  bool refuses_credentials = false;
};

// What a 401 or 407 says.
struct ChallengeText {
  std::uint32_t kind_and_realm = 0;
  bool stale = false;
};

// Whether a `kind_and_realm` is that of a challenge, of either kind, for this realm.
bool is_for_realm(std::uint32_t kind_and_realm, std::string_view realm, const Ids& ids);

// The SBC's challenges that nobody has taken up yet, and the nonces that it sent to each address.
class Challenges {
 public:
  Challenges(std::size_t cap, const Ids& ids) : ids_(ids), open_(cap), nonces_(cap) {}

  // Notes the nonces of a 401 or 407 as sent to its address.
  ChallengeText note_nonces(const ParsedMessage& answer, Standing standing, Instant now);
  // The first repeat is free, and a second after a challenge of another kind or realm.
  void open(const Transaction& request, const ChallengeText& text, Instant now);
  // For when the SBC's answers cannot be seen.
  void presume(const Transaction& request, std::uint64_t id, Instant now) { add(request, id, now); }

  Challenge* find(std::uint64_t series_id, Instant now) const { return open_.find(series_id, now); }
  void close(Challenge& challenge) { open_.remove(challenge); }

  Credentials read_credentials(const ParsedMessage& request, Instant now) const;
  // They are one set, for the challenge's realm.
  bool are_only_for(const Credentials& credentials, const Challenge& challenge) const;
  // A nonce is fresh once.
  void use_nonce(const Credentials& credentials, Instant now);

  void prefetch_index(const ParsedMessage& parsed) const {
    if (parsed.nonce_id != 0) nonces_.prefetch_index(parsed.nonce_id);
    if (parsed.series_id != 0) open_.prefetch_index(parsed.series_id);
  }
  void prefetch_record(const ParsedMessage& parsed) const {
    nonces_.prefetch_record(parsed.nonce_id);
    open_.prefetch_record(parsed.series_id);
  }
  void sweep(Instant now) {
    open_.sweep(now);
    nonces_.sweep(now);
  }
  TableUse open_use() const { return open_.use(); }
  TableUse nonce_use() const { return nonces_.use(); }

 private:
  struct SentNonce {
    std::uint64_t id = 0;
    Instant expires;
    bool used = false;
  };

  Challenge& add(const Transaction& request, std::uint64_t id, Instant now);
  NonceUse use_of(std::uint64_t nonce_id, Instant now) const;

  Ids ids_;
  TablesByStanding<Challenge> open_;
  TablesByStanding<SentNonce> nonces_;
};

}  // namespace sipsieve::policy
