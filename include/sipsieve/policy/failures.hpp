// What the engine tells and is told about wrong passwords and probes. No credentials are in it, and
// all text is printable().
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

// One failure that counts against an address, or the end of those of one name. Nodes pass these on.
struct Failure {
  enum class Kind : std::uint8_t { wrong_password, probe, cleared };

  Kind kind = Kind::wrong_password;
  net::Endpoint endpoint;
  NameDigest name = 0;
  std::string device;        // user@realm, or number@realm for a probe
  std::uint16_t status = 0;  // the SBC's answer
  bool proved = false;       // by an echoed nonce or by TCP
  Instant at;
};

// Where an address stands on the ladder of `failures.durations`. The address is its key, and the
// later `since` holds. One whose `until` has passed is forgotten.
struct FailureOffence {
  static constexpr std::size_t kMostNames = 32;

  net::Prefix address;
  std::uint8_t step = 0;
  Instant since;       // when this was written
  Instant block_ends;  // of its last block
  Instant until;
  std::optional<std::uint16_t> port;  // if that block was of one endpoint
  std::vector<NameDigest> names;      // that it failed on, oldest first
};

// A name that keeps failing at an address, for the operator.
struct FailingName {
  Failure::Kind kind = Failure::Kind::wrong_password;
  net::Endpoint endpoint;  // of its last failure
  Standing standing = Standing::stranger;
  std::string device;
  std::string account;  // the id, where the realm has a document
  std::string user_agent;
  std::uint16_t status = 0;     // the SBC's last answer
  std::uint32_t failures = 0;   // counted or not
  bool granted_before = false;  // at this address, in the last 7 days
  Instant first;
  Instant last;
};

// Wrong passwords for one name come from many addresses.
struct NameAttack {
  std::string device;
  std::string realm;
  std::string account;
  std::size_t addresses = 0;
  Instant at;
};

}  // namespace sipsieve::policy
