#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace sipsieve {

// The digest that cluster nodes compare, and that names rules and revisions. Released nodes compute
// it too, so it must not change. Collisions can be built for it: tables use Hasher.
class StableDigest {
 public:
  explicit StableDigest(std::uint64_t seed);

  std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const {
    return fold(fold(a ^ key_[0], b ^ key_[1]) ^ key_[2], key_[3]);
  }

  std::uint64_t operator()(std::string_view text, std::uint64_t state = 0) const {
    const char* at = text.data();
    std::size_t left = text.size();
    state ^= key_[2] * (left + 1);
    for (; left > 16; left -= 16, at += 16) {
      state = fold(load<std::uint64_t>(at) ^ key_[0], load<std::uint64_t>(at + 8) ^ state);
    }
    // Overlapping loads cover the tail without a loop; the length is already in the state.
    std::uint64_t a = 0;
    std::uint64_t b = 0;
    if (left >= 8) {
      a = load<std::uint64_t>(at);
      b = load<std::uint64_t>(at + left - 8);
    } else if (left >= 4) {
      a = load<std::uint32_t>(at);
      b = load<std::uint32_t>(at + left - 4);
    } else if (left > 0) {
      a = load<std::uint8_t>(at) << 8 | load<std::uint8_t>(at + left / 2);
      b = load<std::uint8_t>(at + left - 1);
    }
    return (*this)(a, b ^ state);
  }

 private:
  template <typename Word>
  static std::uint64_t load(const char* at) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    return word;
  }

  static std::uint64_t fold(std::uint64_t a, std::uint64_t b) {
    const __uint128_t product = static_cast<__uint128_t>(a) * b;
    return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
  }

  std::array<std::uint64_t, 4> key_{};
};

}  // namespace sipsieve
