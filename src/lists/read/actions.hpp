#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

// The words by which a list says what is to be done with an address.
namespace sipsieve::lists {

enum class Stance : std::uint8_t { blocks, allows };

// Of a whole word or cell, such as "deny" or "Whitelisted".
std::optional<Stance> stance_of(std::string_view word);
// Of the name of a set or a chain, such as "sip-blacklist" or "LOGDROP".
std::optional<Stance> stance_of_name(std::string_view name);

constexpr Stance opposite_stance(bool trusting) {
  return trusting ? Stance::blocks : Stance::allows;
}

}  // namespace sipsieve::lists
