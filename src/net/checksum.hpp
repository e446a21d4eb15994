#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "sipsieve/net/packet.hpp"

namespace sipsieve::net {

// The one's complement sum of RFC 1071, not inverted: 0xffff over bytes with a right checksum.
std::uint16_t internet_sum(std::string_view bytes, std::uint32_t start = 0);

std::uint16_t pseudo_header_sum(Address source, Address destination, std::uint8_t protocol,
                                std::size_t size);

// Whether the kernel would take this UDP or TCP header with its payload. `field` is the checksum.
bool checksum_holds(const Datagram& datagram, std::string_view segment, std::uint16_t field);

}  // namespace sipsieve::net
