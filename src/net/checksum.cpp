#include "net/checksum.hpp"

#include <netinet/in.h>

#include <array>

#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

// A longer segment was merged on its way in, and some drivers leave it a stale checksum.
constexpr std::size_t kLargestWireSegment = 1480;

std::uint16_t fold_carries(std::uint64_t sum) {
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<std::uint16_t>(sum);
}

std::uint64_t address_sum(Address address) {
  if (address.is_v4()) return address.low & 0xffff'ffff;
  return (address.high >> 32) + (address.high & 0xffff'ffff) + (address.low >> 32) +
         (address.low & 0xffff'ffff);
}

}  // namespace

std::uint16_t internet_sum(std::string_view bytes, std::uint32_t start) {
  __uint128_t sum = 0;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) sum += read_native<std::uint64_t>(bytes, 0);
  std::array<char, 8> tail{};
  bytes.copy(tail.data(), tail.size());
  sum += std::bit_cast<std::uint64_t>(tail);
  const std::uint64_t folded =
      fold_carries(static_cast<std::uint64_t>(sum)) + static_cast<std::uint64_t>(sum >> 64);
  return fold_carries(std::uint64_t{ntohs(fold_carries(folded))} + start);
}

std::uint16_t pseudo_header_sum(Address source, Address destination, std::uint8_t protocol,
                                std::size_t size) {
  return fold_carries(address_sum(source) + address_sum(destination) + protocol + size);
}

bool checksum_holds(const Datagram& datagram, std::string_view segment, std::uint16_t field) {
  if (datagram.protocol == IPPROTO_UDP && field == 0) return datagram.source.is_v4();
  if (datagram.protocol == IPPROTO_TCP && segment.size() > kLargestWireSegment) return true;
  const std::uint16_t pseudo =
      pseudo_header_sum(datagram.source, datagram.destination, datagram.protocol, segment.size());
  // Between virtual devices the sum is left for hardware that is never reached.
  return field == pseudo || internet_sum(segment, pseudo) == 0xffff;
}

}  // namespace sipsieve::net
