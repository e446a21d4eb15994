#include "sipsieve/base/hash.hpp"

#include <sodium.h>

#include <random>

namespace sipsieve {

Hasher::Hasher(std::uint64_t seed) {
  std::mt19937_64 generator{seed};
  for (unsigned char& byte : key_) byte = static_cast<unsigned char>(generator());
}

Hasher Hasher::random() {
  static_assert(sizeof key_ == crypto_shorthash_siphash24_KEYBYTES);
  std::random_device entropy;
  Hasher hasher;
  for (unsigned char& byte : hasher.key_) byte = static_cast<unsigned char>(entropy());
  return hasher;
}

std::uint64_t Hasher::operator()(std::string_view text) const {
  std::array<unsigned char, crypto_shorthash_siphash24_BYTES> bytes{};
  // An empty view may have no data, and libsodium wants a pointer.
  const auto* data =
      text.empty() ? key_.data() : reinterpret_cast<const unsigned char*>(text.data());
  crypto_shorthash_siphash24(bytes.data(), data, text.size(), key_.data());
  const auto hash = std::bit_cast<std::uint64_t>(bytes);
  return std::endian::native == std::endian::little ? hash : std::byteswap(hash);
}

}  // namespace sipsieve
