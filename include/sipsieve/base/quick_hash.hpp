#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace sipsieve {

// Several times as fast as Hasher on a whole packet. A sender can make two texts collide, so it is
// only for where sending the same bytes twice would gain as much.
inline std::uint64_t quick_hash(std::string_view text) {
  const auto stir = [](std::uint64_t state, std::uint64_t word) {
    return std::rotl((state ^ word) * 0x9e37'79b9'7f4a'7c15U, 29);
  };
  // Four sums, so that the multiplications overlap.
  std::array<std::uint64_t, 4> sums{text.size(), 1, 2, 3};
  const auto add = [&](std::string_view part) {
    std::array<std::uint64_t, 4> words{};
    part.copy(reinterpret_cast<char*>(words.data()), sizeof words);
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = stir(sums[i], words[i]);
  };
  for (; text.size() >= sizeof sums; text.remove_prefix(sizeof sums)) {
    add({text.begin(), sizeof sums});
  }
  add(text);
  return stir(stir(stir(stir(0, sums[0]), sums[1]), sums[2]), sums[3]);
}

}  // namespace sipsieve
