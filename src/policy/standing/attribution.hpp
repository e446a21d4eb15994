#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/names.hpp"

namespace sipsieve::policy {

// Who sent an inbound delivery, and in whose name it counts.
struct Attribution {
  enum class Kind : std::uint8_t {
    noise,     // not a request: counts for source
    nameless,  // for source and system
    named,     // for all four scopes
    own,       // to a device that the endpoint is verified as: for all but source
  };

  net::Endpoint endpoint;
  std::uint64_t endpoint_id = 0;
  Standing standing = Standing::stranger;
  Kind kind = Kind::noise;
  std::uint64_t device_id = 0;
  std::string_view user;
  std::string_view realm;
  const Name* name = nullptr;  // the same two, where a record holds them already
  net::Prefix address;
  std::uint64_t address_id = 0;
  bool provider = false;  // so device and source limits do not apply

  bool has_device() const { return kind >= Kind::named; }
  bool is_verified() const { return standing == Standing::verified; }
  bool is_stranger() const { return standing == Standing::stranger; }
  // Port 0 names no endpoint.
  Target target() const { return endpoint.port != 0 ? Target::of(endpoint) : Target::of(address); }
};

}  // namespace sipsieve::policy
