#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "sipsieve/cluster/documents/history.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/standing.hpp"

// What nodes tell each other. Every change says when it was made, so changes may arrive late, twice
// or out of order, and all nodes still end up alike.
namespace sipsieve::cluster {

// How long Redis and the nodes remember what has no end of its own.
inline constexpr Duration kRemembered = 30 * 24h;

// Ends the blocks that were made before it, whenever they turn up.
struct Lift {
  struct LiftScope {
    net::Prefix addresses;
    std::optional<std::uint16_t> port;  // only endpoints with this port
    std::optional<policy::Drops>
        drops;  // only the one block of this kind, and nothing is forgotten
    bool manual_too = false;

    auto operator<=>(const LiftScope&) const = default;
  };

  LiftScope scope;
  Instant at;
  Instant expires;  // when it may be forgotten

  // An operator's unblock.
  static Lift of(const net::Prefix& addresses, std::optional<std::uint16_t> port, bool manual_too,
                 Instant now);
  // The early end of one automatic block.
  static Lift of(const policy::Block& block);

  // `details` gives the block's drops, cause and start.
  bool ends(const policy::Target& target, const policy::Block& details) const;
};

// A limit document as it was written through a node's API.
struct SharedDocument {
  std::string name;                 // such as accounts/acme.toml
  std::optional<std::string> text;  // absent: deleted
  Instant at;
  History history;
};

// Unlike any other change, a failure would count twice if it came twice, so it has a number.
struct SharedFailure {
  // Redis keeps this many at most: of two whose numbers differ by a multiple of it, the later.
  static constexpr std::size_t kKept = 65'536;

  policy::Failure failure;
  Instant until;             // when it no longer counts
  std::uint64_t number = 0;  // Node::announce gives it
};

using Change =
    std::variant<policy::Block, Lift, policy::Registration, policy::Offences, SharedDocument,
                 policy::StandingRecord, SharedFailure, policy::FailureOffence>;

}  // namespace sipsieve::cluster
