// The words for records of standing and failures in JSON, the store and cluster messages.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

inline constexpr std::array<std::string_view, 4> kStandingKindNames{"known", "provider", "granted",
                                                                    "registered"};
inline constexpr std::array<std::string_view, 3> kFailureKindNames{"wrong_password", "probe",
                                                                   "cleared"};

template <typename Kind>
std::optional<Kind> kind_named(std::span<const std::string_view> names, std::string_view name) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) return std::nullopt;
  return static_cast<Kind>(found - names.begin());
}

inline std::string_view to_string(StandingRecord::Kind kind) {
  return kStandingKindNames.at(std::to_underlying(kind));
}
inline std::string_view to_string(Failure::Kind kind) {
  return kFailureKindNames.at(std::to_underlying(kind));
}
inline std::optional<StandingRecord::Kind> parse_standing_kind(std::string_view name) {
  return kind_named<StandingRecord::Kind>(kStandingKindNames, name);
}
inline std::optional<Failure::Kind> parse_failure_kind(std::string_view name) {
  return kind_named<Failure::Kind>(kFailureKindNames, name);
}

// 16 hexadecimal digits, since JSON readers lose the low bits of a large number.
inline std::string digest_text(NameDigest digest) { return fmt::format("{:016x}", digest); }

inline std::optional<NameDigest> parse_digest(std::string_view text) {
  NameDigest digest = 0;
  if (text.size() != 16 || std::from_chars(text.begin(), text.end(), digest, 16).ptr != text.end())
    return {};
  return digest;
}

// The names of a FailureOffence, one after the other.
inline std::string join_digests(std::span<const NameDigest> digests) {
  std::string text;
  for (const NameDigest digest : digests) text += digest_text(digest);
  return text;
}

inline std::optional<std::vector<NameDigest>> split_digests(std::string_view text) {
  std::vector<NameDigest> digests;
  for (; !text.empty(); text.remove_prefix(16)) {
    const auto digest = parse_digest(text.substr(0, 16));
    if (!digest || digests.size() == FailureOffence::kMostNames) return std::nullopt;
    digests.push_back(*digest);
  }
  return digests;
}

}  // namespace sipsieve::policy
