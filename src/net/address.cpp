#include "sipsieve/net/address.hpp"

#include <arpa/inet.h>

#include <charconv>
#include <optional>

#include "sipsieve/base/text.hpp"

namespace sipsieve::net {
namespace {

constexpr std::size_t kQuotedBytes = 64;

std::optional<int> parse_number_up_to(std::string_view text, unsigned most) {
  unsigned value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || value > most) return std::nullopt;
  return static_cast<int>(value);
}

}  // namespace

std::array<std::uint8_t, 16> Address::bytes() const {
  const std::array<std::uint64_t, 2> words{htobe64(high), htobe64(low)};
  std::array<std::uint8_t, 16> out{};
  std::memcpy(out.data(), words.data(), out.size());
  return out;
}

Result<Address> parse_address(std::string_view text) {
  const bool bracketed = text.starts_with('[') && text.ends_with(']');
  const std::string_view bare = bracketed ? text.substr(1, text.size() - 2) : text;
  std::array<char, INET6_ADDRSTRLEN> terminated{};
  std::array<std::uint8_t, 16> bytes{};
  if (bare.size() < terminated.size() && !bare.contains('\0')) {
    bare.copy(terminated.data(), bare.size());
    if (!bracketed && inet_pton(AF_INET, terminated.data(), bytes.data()) == 1) {
      return Address::from_v4_bytes(bytes.data());
    }
    if (inet_pton(AF_INET6, terminated.data(), bytes.data()) == 1) {
      return Address::from_v6_bytes(bytes.data());
    }
  }
  return failure("\"{}\" is not an IP address", printable(text, kQuotedBytes));
}

Result<Prefix> parse_prefix(std::string_view text) {
  const std::size_t slash = text.find('/');
  const auto address = parse_address(text.substr(0, slash));
  if (!address) return std::unexpected(address.error());
  if (slash == std::string_view::npos) return Prefix::of(*address);
  const int width = text.contains(':') ? 128 : 32;
  const auto length = parse_number_up_to(text.substr(slash + 1), width);
  if (!length) {
    return failure("\"{}\" needs a prefix length from 0 to {}", printable(text, kQuotedBytes),
                   width);
  }
  return Prefix::of(*address, *length + 128 - width);
}

Result<Endpoint> parse_endpoint(std::string_view text, Transport transport) {
  const std::size_t colon = text.rfind(':');
  const std::string_view host = text.substr(0, colon);
  const auto port = parse_number_up_to(text.substr(colon + 1), 65535);
  if (colon == std::string_view::npos || !port || (host.contains(':') && !host.ends_with(']'))) {
    return failure("\"{}\" is not an address and port such as 192.0.2.1:5060 or [2001:db8::1]:5060",
                   printable(text, kQuotedBytes));
  }
  const auto address = parse_address(host);
  if (!address) return std::unexpected(address.error());
  return Endpoint{*address, static_cast<std::uint16_t>(*port), transport};
}

std::string to_string(Address address) {
  const auto bytes = address.bytes();
  std::array<char, INET6_ADDRSTRLEN> text{};
  const bool v4 = address.is_v4();
  inet_ntop(v4 ? AF_INET : AF_INET6, &bytes[v4 ? 12 : 0], text.data(), text.size());
  return text.data();
}

std::string to_string(const Prefix& prefix) {
  if (prefix.bits == 128) return to_string(prefix.first);
  return fmt::format("{}/{}", to_string(prefix.first), prefix.length());
}

std::string to_string(const Endpoint& endpoint) {
  const std::string host = to_string(endpoint.address);
  if (endpoint.address.is_v4()) return fmt::format("{}:{}", host, endpoint.port);
  return fmt::format("[{}]:{}", host, endpoint.port);
}

std::string_view to_string(Transport transport) {
  return transport == Transport::udp ? "udp" : "tcp";
}

}  // namespace sipsieve::net
