#pragma once

#include <endian.h>

#include <array>
#include <compare>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/result.hpp"

namespace sipsieve::net {

// An IP address as a 128-bit number. IPv4 is held as ::ffff:a.b.c.d.
struct Address {
  std::uint64_t high = 0;
  std::uint64_t low = 0;

  static constexpr Address v4(std::uint32_t number) { return {0, 0xffff'0000'0000U | number}; }
  static Address from_v4_bytes(const void* bytes) {
    std::uint32_t number = 0;
    std::memcpy(&number, bytes, sizeof number);
    return v4(be32toh(number));
  }
  static Address from_v6_bytes(const void* bytes) {
    std::array<std::uint64_t, 2> words{};
    std::memcpy(words.data(), bytes, sizeof words);
    return {be64toh(words[0]), be64toh(words[1])};
  }

  constexpr bool is_v4() const { return high == 0 && low >> 32 == 0xffff; }
  constexpr bool is_loopback() const {
    return is_v4() ? (low >> 24 & 0xff) == 127 : high == 0 && low == 1;
  }
  // In network order; IPv4 is the last four.
  std::array<std::uint8_t, 16> bytes() const;

  auto operator<=>(const Address&) const = default;
};

struct Prefix {
  Address first;
  std::uint8_t bits = 128;  // of the 128-bit form: an IPv4 /24 has 120

  static constexpr Prefix of(Address address, int bits = 128) {
    const Address host = host_mask(bits);
    return {{address.high & ~host.high, address.low & ~host.low}, static_cast<std::uint8_t>(bits)};
  }

  constexpr Address last() const {
    const Address host = host_mask(bits);
    return {first.high | host.high, first.low | host.low};
  }
  // As it is written after the slash.
  constexpr int length() const { return first.is_v4() ? bits - 96 : bits; }
  // An IPv6 prefix holds no IPv4 address, even ::/0.
  constexpr bool contains(Address address) const {
    return of(address, bits).first == first && address.is_v4() == first.is_v4();
  }
  constexpr bool contains(const Prefix& other) const {
    return bits <= other.bits && contains(other.first);
  }
  constexpr bool overlaps(const Prefix& other) const {
    return contains(other) || other.contains(*this);
  }

  auto operator<=>(const Prefix&) const = default;

 private:
  static constexpr Address host_mask(int bits) {
    constexpr std::uint64_t kOnes = ~std::uint64_t{0};
    if (bits >= 128) return {};
    return bits >= 64 ? Address{0, kOnes >> (bits - 64)} : Address{kOnes >> bits, kOnes};
  }
};

// As the kernel sees it: TLS and WebSocket are tcp. The values are the IP protocol numbers.
enum class Transport : std::uint8_t { tcp = 6, udp = 17 };

struct Endpoint {
  Address address;
  std::uint16_t port = 0;
  Transport transport = Transport::udp;

  auto operator<=>(const Endpoint&) const = default;
};

inline std::uint64_t hash(const Hasher& hasher, const Endpoint& endpoint) {
  return hasher(endpoint.address.high, endpoint.address.low,
                std::uint64_t{endpoint.port} << 8 | static_cast<std::uint8_t>(endpoint.transport));
}

Result<Address> parse_address(std::string_view text);   // IPv6 with or without brackets
Result<Prefix> parse_prefix(std::string_view text);     // ADDR or ADDR/LEN; host bits are cleared
Result<Endpoint> parse_endpoint(std::string_view text,  // 192.0.2.1:5060 or [2001:db8::1]:5060
                                Transport transport = Transport::udp);

std::string to_string(Address address);
std::string to_string(const Prefix& prefix);      // a single address has no slash
std::string to_string(const Endpoint& endpoint);  // without the transport
std::string_view to_string(Transport transport);

}  // namespace sipsieve::net
