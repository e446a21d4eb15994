#include "sipsieve/base/digest.hpp"

#include <random>

namespace sipsieve {

StableDigest::StableDigest(std::uint64_t seed) {
  std::mt19937_64 generator{seed};
  for (auto& word : key_) word = generator() | 1;
}

}  // namespace sipsieve
