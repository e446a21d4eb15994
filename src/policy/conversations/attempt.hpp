#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/config/limits.hpp"

namespace sipsieve::policy {

// What a request's credentials show, weakest first.
enum class NonceUse : std::uint8_t {
  no_credentials,
  unseen,  // the SBC was not seen to send this nonce to this address
  old,     // it did, long enough ago for the nonce to have run out
  reused,  // it did lately, and the nonce has been used since
  fresh,
};

struct Credentials {
  NonceUse nonce = NonceUse::no_credentials;
  std::uint64_t nonce_id = 0;
  std::string_view user;    // empty where it is the user of the request's identity
  std::string_view realm;   // empty if there are several sets
  std::uint64_t mixed = 0;  // if they name several users: a digest of them all

  explicit operator bool() const { return nonce != NonceUse::no_credentials; }
};

// What an inbound delivery is, in the light of the conversation so far.
struct Attempt {
  enum class Kind : std::uint8_t {
    none,            // not a request
    fresh,           // it counts
    repeat,          // of a request that the SBC challenged, now with credentials
    retransmission,  // of a request that reached the SBC
    in_call,         // it keeps up a call that the SBC set up
  };

  Kind kind = Kind::none;
  // Where it counts: only a fresh REGISTER or INVITE is more than a packet.
  config::Counter counter = config::Counter::total_packets;
  // It answers a request of the SBC's, or belongs to a call that is up or is being set up.
  bool expected = false;
  // It repeats or retransmits a request that was within every limit.
  bool follows_admitted = false;
  // It retransmits a request that a block dropped.
  bool follows_dropped = false;
  Credentials credentials;
};

// What became of an inbound request.
enum class Admission : std::uint8_t {
  within_limits,
  over_limit,  // it reached the SBC and was counted
  refused,     // it reached the SBC and was not counted, so its repeat will be
  dropped,
};

}  // namespace sipsieve::policy
