#pragma once

#include <memory>
#include <optional>

#include "policy/blocking/access_lists.hpp"
#include "policy/blocking/active_blocks.hpp"
#include "policy/blocking/blame.hpp"
#include "policy/conversations/registry.hpp"
#include "policy/counting/breach_check.hpp"
#include "policy/counting/counters.hpp"
#include "policy/counting/shared_counts.hpp"
#include "policy/rules/rulebook.hpp"

namespace sipsieve::policy {

// The way of one delivery: who sent it, whether it is dropped, what it counts for, who is blocked.
class Sieve {
 public:
  // The snapshot must outlive the next configure().
  Sieve(const config::Snapshot& snapshot, Sink& sink, const Hasher& hasher);

  void process(const ParsedMessage& arrival);
  void advance(Instant now);

  void configure(const config::Snapshot& snapshot);
  void set_local_addresses(net::PrefixSet addresses);
  void set_manual_blocks(const net::PrefixSet* addresses) { manual_ = addresses; }
  void set_epoch_offset(Duration offset) { rules_.set_epoch_offset(offset); }
  std::size_t unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port);
  void adopt(const Block& block);
  void adopt(const Offences& offences);
  void adopt(const Registration& registration);

  bool is_trusted(const net::Address& address) const;
  EngineStats stats() const;
  Instant now() const { return now_; }
  const Ids& ids() const { return ids_; }
  const config::Snapshot& snapshot() const { return *snapshot_; }
  const Counters& counters() const { return counters_; }
  const Registry& registry() const { return registry_; }
  const OffenceHistory& offences() const { return offences_; }
  ActiveBlocks& blocks() { return blocks_; }
  Rulebook& rules() { return rules_; }
  SharedCounts& shared_counts() { return shared_; }

 private:
  void learn_from_answer(const ParsedMessage& arrival);
  void put_registration(const Registration& registration);
  void take_inbound(const ParsedMessage& arrival);
  bool drop_by_hand(net::Address address);
  Attribution charge_for(const ParsedMessage& arrival);
  void charge_to_trunk(const ParsedMessage& arrival, const config::Trunk& trunk,
                       Attribution& charge) const;
  void deny(const ParsedMessage& arrival, const Attribution& charge, const AccessListLimit& denial);
  void enforce_limits(const ParsedMessage& arrival, const Attribution& charge, Flow& flow);
  void block_offender(Block block, Duration window);
  bool trusts_all(const Target& target) const;
  void lift_trusted();
  net::Prefix address_of(net::Address ip) const {
    return policy::address_of(ip, settings_->block.ipv6_prefix);
  }

  const config::Snapshot* snapshot_;
  const config::Settings* settings_;
  bool has_trunks_;
  Sink& sink_;
  Ids ids_;
  Instant now_;
  limits::Tick swept_ = 0;
  net::PrefixSet local_;
  const net::PrefixSet* manual_ = nullptr;
  FloodGauge manual_gauge_;
  Counters counters_;
  Registry registry_;
  OffenceHistory offences_;
  ActiveBlocks blocks_;
  Rulebook rules_;
  SharedCounts shared_{counters_};
  NewcomerRation pauses_{{.capacity = 20, .lump = 1, .interval = 3s}};
  NewcomerRation denials_{{.capacity = 100, .lump = 1, .interval = 1s}};
  EngineStats stats_;
};

}  // namespace sipsieve::policy
