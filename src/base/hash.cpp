#include "sipsieve/base/hash.hpp"

#include <random>

namespace sipsieve {

Hasher::Hasher(std::uint64_t seed) {
  std::mt19937_64 generator{seed};
  for (auto& word : key_) word = generator() | 1;
}

Hasher Hasher::random() {
  std::random_device entropy;
  return Hasher{std::uint64_t{entropy()} << 32 | entropy()};
}

}  // namespace sipsieve
