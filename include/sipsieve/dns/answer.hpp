#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::dns {

// The ways from a name to addresses: its own records, and the SRV records of RFC 3263.
inline constexpr std::array<std::string_view, 4> kServices{"", "_sip._udp.", "_sip._tcp.",
                                                           "_sips._tcp."};

// Each way for each family. They fail apart: some servers never answer SRV or AAAA questions.
inline constexpr std::size_t kRoutes = 2 * kServices.size();
constexpr std::size_t route_of(std::size_t service, bool v4) { return 2 * service + (v4 ? 0 : 1); }

using AddressesByRoute = std::array<std::vector<net::Address>, kRoutes>;

inline constexpr std::size_t kMostAddressesByRoute = 256;

// What DNS said of one name.
struct HostAnswer {
  AddressesByRoute addresses;
  std::array<std::string, kRoutes> errors;  // where a question got no proper answer
  Duration ttl = Duration::max();           // the shortest of the records
};

}  // namespace sipsieve::dns
