#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::policy {

// A device's name in eight bytes of a record, since it is read only to report.
class Name {
 public:
  Name() = default;
  // Each part is at most 255 bytes.
  Name(std::string_view user, std::string_view realm);

  std::string_view user() const { return {&bytes_[2], size(0)}; }
  std::string_view realm() const { return {&bytes_[2 + size(0)], size(1)}; }

 private:
  std::size_t size(std::size_t part) const { return static_cast<unsigned char>(bytes_[part]); }

  std::unique_ptr<char[]> bytes_;  // the two sizes, then the two parts
};

// `text`, or past `max_bytes` its start and a digest of the whole that is alike on every node.
std::string abridged(std::string_view text, std::size_t max_bytes);

// user@realm, printable.
std::string device_text(std::string_view user, std::string_view realm);

// The keyed hashes that stand for things in the engine's tables.
class Ids {
 public:
  explicit Ids(const Hasher& hasher) : hasher_(hasher) {}

  std::uint64_t of(const net::Endpoint& endpoint) const { return net::hash(hasher_, endpoint); }
  std::uint64_t of(const net::Prefix& address) const {
    return hasher_(hasher_(address.first.high, address.first.low), ~std::uint64_t{address.bits});
  }
  std::uint64_t of(const Target& target) const {
    return target.is_endpoint() ? of(target.endpoint()) : of(target.address);
  }
  std::uint64_t device(std::string_view user, std::string_view realm) const {
    return hasher_(user, hasher_(realm));
  }
  std::uint64_t text(std::string_view text, std::uint64_t within = 0) const {
    return hasher_(text, within);
  }
  std::uint64_t pair(std::uint64_t a, std::uint64_t b) const { return hasher_(a, b); }

 private:
  Hasher hasher_;
};

// The address that an IP address counts under: itself, or its IPv6 prefix.
inline net::Prefix address_of(net::Address ip, int ipv6_prefix) {
  return net::Prefix::of(ip, ip.is_v4() ? 128 : ipv6_prefix);
}

}  // namespace sipsieve::policy
