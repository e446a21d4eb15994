#include "sipsieve/gate/lottery.hpp"

#include <endian.h>

#include <bit>
#include <cstring>

#include "sipsieve/gate/screening.h"

namespace sipsieve::gate {

static_assert(kAllLots == GATE_LOTS);

unsigned counters_of(std::string_view payload) {
  constexpr std::size_t kUdpHeader = 8;
  std::uint64_t start = 0;
  if (payload.size() >= sizeof start) std::memcpy(&start, payload.data(), sizeof start);
  return gate_counters(be64toh(start), static_cast<std::uint32_t>(kUdpHeader + payload.size()));
}

bool Lottery::drops(const net::Endpoint& sender, std::string_view payload) const {
  const auto words = std::bit_cast<std::array<std::uint32_t, 4>>(
      std::array{htobe64(sender.address.high), htobe64(sender.address.low)});
  const std::uint32_t lot =
      gate_lot(words.data(), sender.address.is_v4() ? 1 : 0, htobe16(sender.port), seed);
  if (sender.transport == net::Transport::tcp) return lot >= lots_for_syns;
  const unsigned counters = counters_of(payload);
  for (std::size_t i = 0; i < lots_for_datagrams.size(); ++i) {
    if ((counters >> i & 1) != 0 && lot >= lots_for_datagrams[i]) return true;
  }
  return false;
}

}  // namespace sipsieve::gate
