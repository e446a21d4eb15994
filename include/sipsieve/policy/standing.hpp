#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::policy {

// What the SBC's answers have shown of a sender. Over a limit, a stranger is blocked and a known or
// verified sender is held.
enum class Standing : std::uint8_t { stranger, known, verified, trusted };

std::string_view to_string(Standing standing);
std::optional<Standing> parse_standing(std::string_view name);

// Stands for user@realm. It is the same on every node and after a restart.
using NameDigest = std::uint64_t;

// One thing that is remembered of an address. Kind, address and name are its key, and of two with
// the same key the one that lasts longer holds.
struct StandingRecord {
  enum class Kind : std::uint8_t {
    known,
    provider,    // the SBC registers with it
    granted,     // the SBC accepted this name's credentials from it
    registered,  // the SBC registered this name from it, by the credentials of another
  };

  Kind kind = Kind::known;
  net::Prefix address;
  NameDigest name = 0;  // 0 for the first two kinds
  Instant until;
};

}  // namespace sipsieve::policy
