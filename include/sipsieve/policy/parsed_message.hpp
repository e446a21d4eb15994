#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/config/limits.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/sip/digest_auth.hpp"
#include "sipsieve/sip/identity.hpp"
#include "sipsieve/sip/key_headers.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::policy {

// A delivery with what can be read from it alone. The ids are keyed hashes, made by Ids.
struct alignas(64) ParsedMessage {
  std::uint64_t endpoint_id = 0;
  std::uint64_t device_id = 0;  // of a named request or grant of a registration; else 0
  std::uint64_t address_id = 0;
  std::uint64_t exchange_id = 0;  // Call-ID, CSeq number, branch, and which side asks
  std::uint64_t series_id = 0;    // of a request: alike in its repeat with credentials
  std::uint64_t dialog_id = 0;    // Call-ID and both tags; 0 where no call can depend on it
  std::uint64_t bytes_id = 0;     // of an inbound request over UDP
  std::uint64_t nonce_id = 0;     // of `sole_digest`, as sent to or from this address; else 0
  std::uint64_t name_id = 0;      // of that grant's name at this address; else 0
  // What a REGISTER asks for, or what its 2xx names for the delivery's peer.
  std::optional<std::chrono::seconds> lifetime;
  net::Delivery delivery;
  sip::Message message;
  sip::KeyHeaders headers;
  sip::Verb verb = sip::Verb::other;  // of a response: its request's
  bool named = false;                 // an inbound request, or its answer, with a readable identity
  // Nearly every message with a challenge or credentials has just one.
  sip::DigestFields sole_digest;
  sip::Identity identity;

  bool is_request() const { return message.kind == sip::Kind::request; }
  bool is_response() const { return message.kind == sip::Kind::response; }
  bool grants_registration() const {
    return verb == sip::Verb::register_ && message.status / 100 == 2;
  }
  bool is_from_sbc() const { return delivery.direction == net::Delivery::Direction::outbound; }
  bool is_over_tcp() const { return delivery.peer.transport == net::Transport::tcp; }

  // Alike in a request and its answers.
  std::uint64_t transaction_id() const { return transaction_id(headers.cseq_verb); }
  // That of the INVITE which a CANCEL, or the ACK of a refusal, belongs to.
  std::uint64_t invite_id() const { return transaction_id(sip::Verb::invite); }

  // The counter of its method. Whether it counts there is for Attempt to say.
  config::Counter counter() const {
    // Whatever is no request has Method::other.
    using std::to_underlying;
    static_assert(
        to_underlying(sip::Method::register_) == to_underlying(config::Counter::registrations) &&
        to_underlying(sip::Method::invite) == to_underlying(config::Counter::invites) &&
        to_underlying(sip::Method::other) == to_underlying(config::Counter::total_packets));
    return static_cast<config::Counter>(message.method);
  }

 private:
  std::uint64_t transaction_id(sip::Verb of) const { return exchange_id + std::to_underlying(of); }
};

}  // namespace sipsieve::policy
