// Holds a verified or known sender to a limit that it broke: it gets its limit, and no less.
//
// A hold is a block of one method that ends when the window has room. It leaves no offence behind.
// What a hold drops is counted here, apart from every sum, so that a flood can still be told from a
// busy phone.
#pragma once

#include "policy/blocking/active_blocks.hpp"
#include "policy/blocking/bystanders.hpp"
#include "policy/counting/breach_check.hpp"
#include "policy/counting/shares.hpp"
#include "policy/expiring_table.hpp"
#include "policy/inbound.hpp"

namespace sipsieve::policy {

class Holds {
 public:
  Holds(FlowTable& flows, Shares& shares, ActiveBlocks& blocks, Bystanders bystanders,
        const Ids& ids, Sink& sink, std::size_t cap);

  // Keeps track of the method that the flow sends most.
  static void note_method(Flow& flow, const Inbound& inbound);

  // Whether the message is part of what is in excess. A limit on all packets is also broken by the
  // bystanders of the method that filled it.
  bool is_in_excess(const Inbound& inbound, const Flow& flow, const Breach& breach) const;
  // The breach as a flood, if with the dropped messages it is one.
  std::optional<Breach> as_flood(const Inbound& inbound, Breach breach) const;
  void hold(const Inbound& inbound, const Flow& flow, const Breach& breach,
            const config::Snapshot& snapshot);
  // Counts a message that a block kept from this sender. Returns the limit that it now floods.
  std::optional<Breach> count_drop(const Inbound& inbound, const Block& block);

  void forget(const net::Prefix& addresses, std::optional<std::uint16_t> port);
  void sweep(Instant now) { excesses_.sweep(now); }
  TableUse use() const { return excesses_.use(); }

 private:
  // Of one endpoint or address, and for a device's limit of that device alone.
  struct Excess {
    std::uint64_t id = 0;
    Instant expires;
    Target target;
    limits::Tally dropped;
    config::Limits limits;
    RateLimit broken;
    std::uint64_t sent = 0;       // of `broken`, when it was last held
    std::optional<Drops> method;  // that filled a limit on all packets
    Instant method_until;
    Instant reported_until = Instant::min();
  };

  std::uint64_t id_of(const Attribution& sender, bool by_address, config::Scope scope) const;
  Excess* find(const Inbound& inbound, const Breach& breach) const;
  Excess& open(const Inbound& inbound, const Breach& breach);
  void hold_connection(const Inbound& inbound, Block block, Excess& excess);

  FlowTable& flows_;
  Shares& shares_;
  ActiveBlocks& blocks_;
  Bystanders bystanders_;
  Ids ids_;
  Sink& sink_;
  ExpiringTable<Excess> excesses_;
};

}  // namespace sipsieve::policy
