#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "sipsieve/gate/lane.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::firewall {

using Bytes = std::span<const std::uint8_t>;

// In the order in which an empty table is filled: whoever an address block or the gate spares is
// in the kernel before they are.
enum class SetRole : std::uint8_t {
  endpoint,  // blocked endpoints
  closing,   // those of them whose TCP connection is not worth keeping
  manual,
  trunk,
  verified,
  conversation,  // these four hold the addresses in the gate's lanes
  known,
  proved,
  retransmitted,
  tracked,  // each sender that some set has: see SetId::is_tracked()
  listed,   // the entries of a blocking list
  address,  // blocked addresses
  lease,    // the transports on which the gate works
  pass,
  asked,        // the addresses that the SBC has just sent a request
  fragmenting,  // the addresses whose last first fragment has just passed
};
inline constexpr std::size_t kSetRoles = std::to_underlying(SetRole::fragmenting) + 1;

// The set of a lane's addresses. A lane that has none is told by the packet.
std::optional<SetRole> role_of(gate::Lane lane);

enum class Family : std::uint8_t { v4, v6 };

constexpr Family family_of(net::Address address) {
  return address.is_v4() ? Family::v4 : Family::v6;
}

constexpr std::uint8_t tracked_bits(Family family) { return family == Family::v4 ? 128 : 64; }

inline constexpr std::size_t kListNumbers = 256;

// One hash set. Prefixes go in a set for each length, which lets them overlap and still keep their
// own timeouts and counters. An interval set would allow neither.
struct SetId {
  SetRole role = SetRole::endpoint;
  Family family = Family::v4;
  policy::Drops drops = policy::Drops::all;
  std::uint8_t bits = 128;    // as in net::Prefix
  std::uint8_t list = 0;      // the number of the list, for `listed`
  std::uint8_t protocol = 0;  // the net::Transport of an `address` block that has only one

  constexpr bool holds_endpoints() const {
    return role == SetRole::endpoint || role == SetRole::closing || role == SetRole::verified;
  }
  constexpr bool holds_blocks() const {
    return role == SetRole::endpoint || role == SetRole::manual || role == SetRole::address;
  }

  constexpr bool holds_lane() const {
    return role >= SetRole::conversation && role <= SetRole::retransmitted;
  }
  constexpr bool spares_sender() const { return role == SetRole::verified || holds_lane(); }
  // Its senders are in `tracked` too, so that one look there saves a flood a look in each such set.
  constexpr bool is_tracked() const {
    return (spares_sender() || role == SetRole::endpoint || role == SetRole::address) &&
           bits >= tracked_bits(family);
  }
  // Packets change its elements, so the daemon keeps no copy.
  constexpr bool is_left_to_packets() const { return role >= SetRole::pass; }
  constexpr bool covers(net::Transport transport) const {
    return protocol == 0 || protocol == std::to_underlying(transport);
  }

  auto operator<=>(const SetId&) const = default;
};

constexpr SetId tracked_set(Family family) {
  return {SetRole::tracked, family, policy::Drops::all, tracked_bits(family)};
}

// endpoint_register_v4, manual_v4_24, address_all_v6_64, address_all_udp_v4
std::string name_of(const SetId& set);
std::optional<SetId> parse_set_name(std::string_view name);

struct Element {
  SetId set;
  net::Address address;
  std::uint16_t port = 0;
  net::Transport transport = net::Transport::udp;

  static Element of(SetRole role, const net::Endpoint& endpoint);
  static Element of(SetRole role, const net::Prefix& prefix);
  static Element of(const policy::Target& target, policy::Drops drops);
  static Element lease(net::Transport transport);
  // The element of `set` that packets from `sender`, of the same family, would match.
  static Element matching(const SetId& set, const net::Endpoint& sender);

  net::Endpoint endpoint() const { return {address, port, transport}; }
  policy::Target target() const;

  auto operator<=>(const Element&) const = default;
};

inline constexpr Instant kAbsent{};

// An element and the end of its stay in the kernel.
struct TimedElement {
  Element element;
  Instant until = kAbsent;

  auto operator<=>(const TimedElement&) const = default;
};

// A key as the kernel has it: in network order, each field padded to four bytes.
class ElementKey {
 public:
  explicit ElementKey(const Element& element);
  explicit ElementKey(const policy::Pass& pass);
  ElementKey(net::Address address, Family family);
  ElementKey(net::Transport transport, std::uint16_t port);

  Bytes bytes() const { return {bytes_.data(), size_}; }

 private:
  void append(net::Transport transport);
  void append(std::uint16_t number);

  std::array<std::uint8_t, 28> bytes_{};
  std::size_t size_ = 0;
};

std::optional<Element> parse_key(const SetId& set, Bytes key);

}  // namespace sipsieve::firewall
