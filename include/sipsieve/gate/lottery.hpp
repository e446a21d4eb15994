#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "sipsieve/net/address.hpp"

namespace sipsieve::gate {

inline constexpr std::uint32_t kAllLots = 65'536;

template <typename T>
using ByCounter = std::array<T, 3>;  // as config::Counter

// The counters that a datagram meets at the gate, a bit for each.
unsigned counters_of(std::string_view payload);

// In a flood, each endpoint that is in no lane draws a lot, and only the low ones go on to the
// gate's limits. screening.h says why.
struct Lottery {
  std::uint32_t seed = 0;
  std::uint32_t lots_for_syns = kAllLots;
  ByCounter<std::uint32_t> lots_for_datagrams{kAllLots, kAllLots, kAllLots};

  // For a datagram or a SYN.
  bool drops(const net::Endpoint& sender, std::string_view payload) const;

  bool operator==(const Lottery&) const = default;
};

}  // namespace sipsieve::gate
