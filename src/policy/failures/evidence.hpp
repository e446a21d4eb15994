#pragma once

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/names.hpp"

namespace sipsieve::policy {

// One wrong password or probe, before it is known whether it counts.
struct Evidence {
  Failure::Kind kind = Failure::Kind::wrong_password;
  net::Endpoint endpoint;
  Name name;
  std::uint16_t status = 0;  // the SBC's answer
  bool proved = false;       // by an echoed nonce or by TCP
  Instant at;
  bool by_options = false;
  bool carries_call = false;  // its TCP connection does

  NameDigest digest() const { return digest_of(name.user(), name.realm()); }
};

// Where no [failures] section applies, failures are listed and nothing is blocked.
inline const config::FailureLimits& failure_limits_of(const config::Snapshot& snapshot,
                                                      std::string_view realm) {
  static const config::FailureLimits kNone{.wrong_passwords = config::kUnlimited,
                                           .probes = config::kUnlimited};
  const config::FailureLimits* limits = snapshot.failure_limits(snapshot.find_account(realm));
  return limits != nullptr ? *limits : kNone;
}

}  // namespace sipsieve::policy
