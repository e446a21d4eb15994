#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace sipsieve {

// One id for two, in this order. At least one must come from a Hasher, and the result is only as
// evenly spread as `second` is, or as `first` is while `second` stays the same.
constexpr std::uint64_t combine(std::uint64_t first, std::uint64_t second) {
  return std::rotl(first * 0x9e37'79b9'7f4a'7c15U, 29) + second;
}

// SipHash-2-4 from libsodium. Without the key, a sender cannot choose inputs that collide.
class Hasher {
 public:
  explicit Hasher(std::uint64_t seed);  // the same key for the same seed, on every machine
  static Hasher random();

  std::uint64_t operator()(std::string_view text) const;
  std::uint64_t operator()(std::string_view text, std::uint64_t within) const {
    return combine(within, (*this)(text));
  }
  std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const { return of_words<2>({a, b}); }
  std::uint64_t operator()(std::uint64_t a, std::uint64_t b, std::uint64_t c) const {
    return of_words<3>({a, b, c});
  }

 private:
  Hasher() = default;

  template <std::size_t kCount>
  std::uint64_t of_words(const std::array<std::uint64_t, kCount>& words) const {
    return (*this)(std::string_view{reinterpret_cast<const char*>(words.data()), sizeof words});
  }

  std::array<unsigned char, 16> key_{};
};

}  // namespace sipsieve
