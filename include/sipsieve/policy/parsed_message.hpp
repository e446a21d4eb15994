#pragma once

#include <cstdint>
#include <string_view>
#include <utility>

#include "sipsieve/config/limits.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/sip/identity.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::policy {

// A delivery with what can be read from it alone.
struct alignas(64) ParsedMessage {
  std::uint64_t endpoint_id = 0;
  std::uint64_t device_id = 0;  // 0 unless named
  net::Delivery delivery;
  sip::Message message;
  bool named = false;  // an inbound request with a readable identity
  sip::Identity identity;

  bool is_request() const { return message.kind == sip::Kind::request; }

  config::Counter counter() const {
    // Whatever is no request has Method::other.
    using std::to_underlying;
    static_assert(
        to_underlying(sip::Method::register_) == to_underlying(config::Counter::registrations) &&
        to_underlying(sip::Method::invite) == to_underlying(config::Counter::invites) &&
        to_underlying(sip::Method::other) == to_underlying(config::Counter::total_packets));
    return static_cast<config::Counter>(message.method);
  }
};

class Name;

// To whom an inbound delivery is put down.
struct Attribution {
  enum class Kind : std::uint8_t {
    noise,     // not a request: counts for source
    nameless,  // for source and system
    named,     // for all four scopes
    own,       // to a device that the endpoint is verified as: for all but source
  };

  net::Endpoint endpoint;
  std::uint64_t endpoint_id = 0;
  bool verified = false;
  Kind kind = Kind::noise;
  std::uint64_t device_id = 0;
  std::string_view user;
  std::string_view realm;
  const Name* name = nullptr;  // the same two, where a record holds them already

  bool has_device() const { return kind >= Kind::named; }
};

}  // namespace sipsieve::policy
