#pragma once

#include <linux/filter.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "sipsieve/capture/live/shed.hpp"
#include "sipsieve/net/tunnels.hpp"

namespace sipsieve::capture {

// What the kernel is to copy to the capture ring.
struct FilterPlan {
  std::optional<std::vector<std::uint32_t>> interfaces;  // absent: all
  std::vector<std::uint16_t> ports;
  net::Tunnels tunnels;
  std::vector<Shed> shed;
};

// For a packet socket whose packets start at the network header. It takes whatever might be SIP
// after more decoding than it can do: later fragments, extension headers, inner VLAN tags.
// libpcap's compiler is not used, since its filters miss those and take milliseconds to build.
std::vector<sock_filter> compile_filter(const FilterPlan& plan);

}  // namespace sipsieve::capture
