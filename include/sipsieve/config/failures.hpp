#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/config/limits.hpp"

namespace sipsieve::config {

// The [failures] section in force for one account, or for realms that have no document.
struct FailureLimits {
  // An address's failures are kept one by one, so no count may be set higher.
  static constexpr std::uint32_t kMostFailures = 200;

  std::uint32_t wrong_passwords = 5;  // at least 1, or kUnlimited
  std::uint32_t probes = 10;          // likewise
  Duration within = 1h;
  std::vector<Duration> durations{10min, 1h, 24h};  // never empty, never descending
  std::vector<std::string> user_agents;             // in lower case; any part of the header

  bool operator==(const FailureLimits&) const = default;
};

}  // namespace sipsieve::config
