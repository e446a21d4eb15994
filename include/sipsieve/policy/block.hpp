#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"
#include "sipsieve/policy/broken_limit.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

// Who is blocked: one endpoint, or an address (one IPv4 address or one IPv6 prefix) on one
// transport or on both.
struct Target {
  net::Prefix address;
  std::uint16_t port = 0;                   // 0 for an address
  std::optional<net::Transport> transport;  // absent for both

  static Target of(const net::Endpoint& endpoint) {
    return {net::Prefix::of(endpoint.address), endpoint.port, endpoint.transport};
  }
  static Target of(const net::Prefix& prefix) { return {prefix, 0, std::nullopt}; }

  static Target of(const net::Prefix& prefix, net::Transport only) { return {prefix, 0, only}; }

  bool is_endpoint() const { return port != 0; }
  net::Endpoint endpoint() const { return {address.first, port, *transport}; }

  auto operator<=>(const Target&) const = default;
};

// What is dropped: everything on the SIP ports, or UDP payloads that start with the first four
// letters of one method. Only holds, rules and tiers use the methods after `invite`.
enum class Drops : std::uint8_t {
  all,
  register_,
  invite,
  options,
  subscribe,
  notify,
  publish,
  message,
  refer,
  info,
  update,
};
inline constexpr std::size_t kDropsCount = 11;

enum class Cause : std::uint8_t { alone, crowd, manual, access_list, rule, failures };
inline constexpr std::size_t kCauseCount = 6;

// A target holds at most one block for each kind of drop; a manual block stands beside those.
// All text is printable().
struct Block {
  Target target;
  Drops drops = Drops::all;
  Cause cause = Cause::alone;
  Instant since;
  Instant expires;  // kNever for a manual block with no end

  std::string key;  // user@realm, an account id or realm, an address, or a rule's key
  BrokenLimit limit;
  std::optional<std::int64_t> allowed;

  // Of the message that caused it, where it had them.
  std::string device;  // user@realm
  std::string realm;
  std::string account;
  std::string first_line;
  std::string user_agent;

  std::string reason;  // the operator's, for a manual block
  std::string node;    // the cluster node that made it; empty for this one

  Standing standing = Standing::stranger;  // of the sender, when the block was made
  bool held = false;  // it lasts only until the sender's limit has room, and is then forgotten
};

// Names one block. Lists of blocks are in this order.
struct BlockKey {
  Target target;
  Drops drops = Drops::all;
  bool manual = false;

  static BlockKey of(const Block& block) {
    return {block.target, block.drops, block.cause == Cause::manual};
  }
  auto operator<=>(const BlockKey&) const = default;
};

// Lets one datagram through the automatic blocks and the gate: the retransmission of one that they
// dropped.
struct Pass {
  net::Endpoint endpoint;
  std::uint16_t udp_length = 0;
  std::uint16_t udp_checksum = 0;
};

// The times of a target's offences that still count, oldest first. None: it is forgotten.
struct Offences {
  Target target;
  std::vector<Instant> times;
};

// An endpoint that is verified as one device.
struct Registration {
  net::Endpoint endpoint;
  std::string user;  // as the packet had it: any bytes
  std::string realm;
  Instant since;
  Instant expires;  // with the grace
};

std::string to_string(const Target& target);  // 192.0.2.1:5060/udp, 192.0.2.1/tcp, 2001:db8::/64
std::string_view to_string(Drops drops);      // all, register, invite, ...
std::string_view to_string(Cause cause);
std::optional<Drops> parse_drops(std::string_view name);
std::optional<Cause> parse_cause(std::string_view name);

// The bytes that a narrow drop matches, such as "REGI". Empty for Drops::all.
std::string_view first_bytes(Drops drops);

// The narrowest drop that matches this payload on this transport.
Drops narrowest_drop(net::Transport transport, std::string_view payload);

}  // namespace sipsieve::policy
