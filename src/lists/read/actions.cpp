#include "lists/read/actions.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {

std::optional<Stance> stance_of(std::string_view word) {
  using namespace std::string_view_literals;
  static constexpr std::array kBlocking{"ban"sv,         "banned"sv, "blackhole"sv, "blacklist"sv,
                                        "blacklisted"sv, "block"sv,  "blocked"sv,   "blocklist"sv,
                                        "denied"sv,      "deny"sv,   "denylist"sv,  "drop"sv,
                                        "dropped"sv,     "reject"sv, "rejected"sv};
  static constexpr std::array kAllowing{
      "accept"sv,  "accepted"sv,  "allow"sv,     "allowed"sv,    "allowlist"sv, "exempt"sv,
      "pass"sv,    "permit"sv,    "permitted"sv, "trust"sv,      "trusted"sv,   "unbanned"sv,
      "unblock"sv, "unblocked"sv, "whitelist"sv, "whitelisted"sv};
  const auto is_it = [word](std::string_view each) { return equal_ignoring_case(word, each); };
  if (std::ranges::any_of(kBlocking, is_it)) return Stance::blocks;
  if (std::ranges::any_of(kAllowing, is_it)) return Stance::allows;
  return std::nullopt;
}

std::optional<Stance> stance_of_name(std::string_view name) {
  const std::string lower = ascii_lower(name);
  const auto has = [&](const char* part) { return lower.contains(part); };
  if (std::ranges::any_of(
          std::array{"black", "block", "deny", "drop", "reject", "banned", "untrust", "disallow"},
          has)) {
    return Stance::blocks;
  }
  if (std::ranges::any_of(std::array{"white", "allow", "trust", "accept"}, has)) {
    return Stance::allows;
  }
  return std::nullopt;
}

}  // namespace sipsieve::lists
