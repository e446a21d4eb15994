#pragma once

#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <cstdint>
#include <string>
#include <string_view>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/prefetch.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

// A device's name in eight bytes of a record, since it is read only to report. Copies share the
// text, and so belong to one thread.
class Name {
 public:
  Name() = default;
  // Each part is at most 255 bytes.
  Name(std::string_view user, std::string_view realm);

  explicit operator bool() const { return head_ != nullptr; }
  void prefetch() const {
    if (head_) sipsieve::prefetch(*head_);
  }
  std::string_view user() const { return {text(), head_->user_size}; }
  std::string_view realm() const { return {text() + head_->user_size, head_->realm_size}; }

 private:
  // The two parts follow it in the same allocation.
  struct Head {
    std::uint32_t holders = 0;
    std::uint8_t user_size = 0;
    std::uint8_t realm_size = 0;

    friend void intrusive_ptr_add_ref(Head* head) { ++head->holders; }
    friend void intrusive_ptr_release(Head* head) {
      if (--head->holders == 0) ::operator delete(head);
    }
  };

  char* text() const { return reinterpret_cast<char*>(head_.get() + 1); }

  boost::intrusive_ptr<Head> head_;
};

// `text`, or past `max_bytes` its start and a digest of the whole that is alike on every node.
std::string abridged(std::string_view text, std::size_t max_bytes);

// user@realm, printable.
std::string device_text(std::string_view user, std::string_view realm);

// The two parts of such a text.
std::pair<std::string_view, std::string_view> split_device_text(std::string_view device);
NameDigest digest_of(std::string_view user, std::string_view realm);

std::uint64_t hash_of_device(const Hasher& hasher, std::string_view user, std::string_view realm);

// The keyed hashes that stand for things in the engine's tables.
class Ids {
 public:
  explicit Ids(const Hasher& hasher) : hasher_(hasher) {}

  std::uint64_t of(const net::Endpoint& endpoint) const { return net::hash(hasher_, endpoint); }
  std::uint64_t of(const net::Prefix& address) const {
    return hasher_(address.first.high, address.first.low, ~std::uint64_t{address.bits});
  }
  std::uint64_t of(const Target& target) const {
    return target.is_endpoint() ? of(target.endpoint()) : of(target.address);
  }
  std::uint64_t device(std::string_view user, std::string_view realm) const {
    return hash_of_device(hasher_, user, realm);
  }
  std::uint64_t name_at(std::uint64_t address_id, NameDigest name) const {
    return hasher_(address_id, name);
  }
  std::uint64_t text(std::string_view text, std::uint64_t within = 0) const {
    return hasher_(text, within);
  }
  std::uint64_t numbers(std::uint64_t a, std::uint64_t b) const { return hasher_(a, b); }

 private:
  Hasher hasher_;
};

// The address that an IP address counts under: itself, or its IPv6 prefix.
inline net::Prefix address_of(net::Address ip, int ipv6_prefix) {
  return net::Prefix::of(ip, ip.is_v4() ? 128 : ipv6_prefix);
}

}  // namespace sipsieve::policy
