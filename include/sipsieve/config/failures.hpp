#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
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

enum class FailureKey : std::uint8_t { wrong_passwords, probes, within, durations, user_agents };
inline constexpr std::array<std::string_view, 5> kFailureKeys{"wrong_passwords", "probes", "within",
                                                              "durations", "user_agents"};

// What the [failures] section of one document says itself.
struct StoredFailures {
  FailureLimits values;
  std::array<std::uint32_t, kFailureKeys.size()> lines{};  // by FailureKey; 0: it is not set

  bool has(FailureKey key) const { return lines[std::to_underlying(key)] != 0; }
  // Its own keys, and the rest from `fallback`.
  FailureLimits over(FailureLimits fallback) const;
};

}  // namespace sipsieve::config
