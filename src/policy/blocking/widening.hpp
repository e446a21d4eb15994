#pragma once

#include <array>
#include <vector>

#include "policy/blocking/active_blocks.hpp"
#include "policy/expiring_table.hpp"
#include "policy/inbound.hpp"

namespace sipsieve::policy {

// One IPv6 host often has a whole /56 or /48, and can take a new address for each packet. This
// blocks the strangers of such a prefix when several of its addresses offend, or when they send as
// much together as several may.
class Widening {
 public:
  // The snapshot must outlive the next configure().
  Widening(const config::Snapshot& snapshot, const Ids& ids, ActiveBlocks& blocks,
           OffenceHistory& offences);
  void configure(const config::Snapshot& snapshot) { snapshot_ = &snapshot; }

  // A stranger's message was let through.
  void count(const Inbound& inbound);
  // A stranger has turned out to be a subscriber, so its login does not count.
  void credit(net::Address address, Instant now);
  // This node has just blocked a sender for its own fault.
  void strike(const Block& block);
  void forget(const net::Prefix& addresses, Instant now);

  void sweep(Instant now) { prefixes_.sweep(now); }

 private:
  struct BlockedAddress {
    net::Address address;
    Instant at;
  };
  struct WidePrefix {
    std::uint64_t id = 0;
    Instant expires;
    std::array<Instant, 2> window_ends{};
    std::array<std::uint32_t, config::kLimitCount> counts{};
    std::vector<BlockedAddress> strikes;
  };

  bool widens_to(int bits, net::Address address) const;
  WidePrefix& record_of(const net::Prefix& prefix, Instant now);
  void block(Block block, const net::Prefix& prefix, WidePrefix& record);

  const config::Snapshot* snapshot_;
  Ids ids_;
  ActiveBlocks& blocks_;
  OffenceHistory& offences_;
  ExpiringTable<WidePrefix> prefixes_;
};

}  // namespace sipsieve::policy
