#pragma once

#include <algorithm>
#include <array>

#include "policy/expiring_table.hpp"
#include "sipsieve/policy/names.hpp"

namespace sipsieve::policy {

// The names whose password is wrong from many addresses.
class AttackedNames {
 public:
  static constexpr std::size_t kAddresses = 8;
  enum class State : std::uint8_t { calm, attack_begins, under_attack };

  AttackedNames(std::size_t cap, const Ids& ids) : ids_(ids), names_(cap) {}

  // Notes a wrong password from an address where the name was never granted.
  State note(NameDigest name, std::uint64_t address_id, Duration within, Instant now) {
    GuessedName& guessed = names_.find_or_add(ids_.numbers(name, 0), now);
    if (guessed.count == kAddresses) {
      guessed.expires = now + std::max(within, kAttackOutlasts);
      return State::under_attack;
    }
    const auto address = static_cast<std::uint32_t>(address_id);
    auto* const end = guessed.addresses.begin() + guessed.count;
    if (std::find(guessed.addresses.begin(), end, address) != end) return State::calm;
    guessed.addresses[guessed.count++] = address;
    const bool begins = guessed.count == kAddresses;
    guessed.expires = now + (begins ? std::max(within, kAttackOutlasts) : within);
    return begins ? State::attack_begins : State::calm;
  }
  void sweep(Instant now) { names_.sweep(now, 6000); }

 private:
  // The guessers are silent while they are blocked, and the attack is not over for that.
  static constexpr Duration kAttackOutlasts = 25h;

  struct GuessedName {
    std::uint64_t id = 0;
    Instant expires;
    std::array<std::uint32_t, kAddresses> addresses{};
    std::uint8_t count = 0;

    std::size_t worth() const { return count; }
  };

  Ids ids_;
  ExpiringTable<GuessedName> names_;
};

}  // namespace sipsieve::policy
