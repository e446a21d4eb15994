#pragma once

#include <span>

#include "firewall/nft/reader.hpp"
#include "firewall/nft/transaction.hpp"

namespace sipsieve::firewall {

// Writes the table. Each call is one transaction, so no packet meets half a change; only the tail
// of a very long list of trusted addresses follows in others.
class NftTable {
 public:
  explicit NftTable(Netlink netlink) : netlink_(std::move(netlink)) {}

  std::uint32_t port_id() const { return netlink_.port_id(); }

  // Makes whatever is there equal to `ruleset`, and keeps the elements of its sets.
  std::error_code restore(Ruleset ruleset);
  // The same from nothing, for a table that cannot be repaired.
  std::error_code recreate(Ruleset ruleset);
  // Writes only what differs from the last ruleset.
  std::error_code update(Ruleset ruleset);

  std::error_code write(std::span<const Write> writes, Instant now);
  std::error_code write(std::span<const policy::Pass> passes, Instant until, Instant now);
  std::error_code remove();

  CounterValues counters() { return list_counters(netlink_); }
  bool exists();
  bool may_rewrite_packets();
  const std::set<SetId>& sets() const { return installed_.sets; }

 private:
  Ruleset already_filled(const Ruleset& ruleset);
  void add_fixtures(const Ruleset& ruleset);
  std::error_code install(Ruleset ruleset, const Ruleset& before);
  void fill_sets(const Ruleset& ruleset, const Ruleset& before);
  void add_chains(const Ruleset& ruleset, const Ruleset& before);
  void delete_others(const Ruleset& ruleset, const std::vector<std::string>& chains,
                     const std::vector<std::string>& sets);

  Netlink netlink_;
  NftTransaction batch_;
  Ruleset installed_;
};

}  // namespace sipsieve::firewall
