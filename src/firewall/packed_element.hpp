#pragma once

#include <array>
#include <compare>
#include <cstdint>

#include "firewall/nft/element.hpp"

namespace sipsieve::firewall {

// An Element in three words rather than four, which sort as Elements do.
class PackedElement {
 public:
  PackedElement() = default;
  explicit constexpr PackedElement(const Element& element) {
    const auto& [set, address, port, transport] = element;
    const auto at = [](auto field, int shift) {
      return static_cast<std::uint64_t>(field) << shift;
    };
    words_ = {at(set.role, 57) | at(set.family, 56) | at(set.drops, 48) | at(set.bits, 40) |
                  at(set.list, 32) | at(set.protocol, 24) | address.high >> 40,
              address.high << 24 | address.low >> 40,
              address.low << 24 | at(port, 8) | at(transport, 0)};
  }

  constexpr SetId set() const {
    const auto byte_at = [this](int shift) {
      return static_cast<std::uint8_t>(words_[0] >> shift);
    };
    return {static_cast<SetRole>(byte_at(57)),
            static_cast<Family>(byte_at(56) & 1),
            static_cast<policy::Drops>(byte_at(48)),
            byte_at(40),
            byte_at(32),
            byte_at(24)};
  }
  constexpr Element unpack() const {
    return {set(),
            {words_[0] << 40 | words_[1] >> 24, words_[1] << 40 | words_[2] >> 24},
            static_cast<std::uint16_t>(words_[2] >> 8),
            static_cast<net::Transport>(words_[2] & 0xff)};
  }

  auto operator<=>(const PackedElement&) const = default;

 private:
  std::array<std::uint64_t, 3> words_{};
};

}  // namespace sipsieve::firewall
