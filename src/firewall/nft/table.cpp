#include "firewall/nft/table.hpp"

#include <linux/netfilter/nf_tables.h>

#include <algorithm>

namespace sipsieve::firewall {
namespace {

template <typename Part>
bool unchanged(const Part& part, const std::vector<Part>& before) {
  return std::ranges::count(before, part) > 0;
}

template <typename Part>
bool has_name(const std::vector<Part>& parts, const std::string& name) {
  return std::ranges::count(parts, name, &Part::name) > 0;
}

std::span<const net::Prefix> slice_from(const AddressSet& set, std::size_t start) {
  return std::span{set.prefixes}.subspan(
      start, std::min(Transaction::kMostElements, set.prefixes.size() - start));
}

std::set<SetMember> members_of(const AddressSet& set) {
  std::set<SetMember> members;
  for (const net::Prefix& prefix : set.prefixes) {
    members.emplace(ElementKey{prefix.first, set.family}.bytes(), false);
    if (const auto end = address_after(prefix))
      members.emplace(ElementKey{*end, set.family}.bytes(), true);
  }
  return members;
}

}  // namespace

bool NftTable::exists() {
  Messages request;
  request.add_nftables(NFT_MSG_GETTABLE);
  return !netlink_.exchange(request);
}

bool NftTable::may_rewrite_packets() {
  const std::string chain = "dry_run";
  batch_.add_table();
  batch_.add_chain(chain);
  batch_.add_rule(chain, NftRule{}.set_tcp_flags(0).accept());
  return batch_.dry_run(netlink_) != std::errc::operation_not_permitted;
}

std::error_code NftTable::restore(Ruleset ruleset) {
  batch_.add_table();
  batch_.flush_rules();
  delete_others(ruleset, list_chains(netlink_), list_sets(netlink_));
  add_fixtures(ruleset);
  const Ruleset before = already_filled(ruleset);
  return install(std::move(ruleset), before);
}

std::error_code NftTable::recreate(Ruleset ruleset) {
  batch_.delete_table();
  batch_.add_table();
  add_fixtures(ruleset);
  return install(std::move(ruleset), {});
}

// While a batch that flushes and refills an interval set is under way, older kernels find nothing
// in that set, and blocked senders pass. So what is right already is left alone.
Ruleset NftTable::already_filled(const Ruleset& ruleset) {
  Ruleset filled;
  std::set<SetMember> ports;
  for (const auto& [transport, port] : ruleset.ports)
    ports.emplace(ElementKey{transport, port}.bytes(), false);
  if (list_members(netlink_, kPortSet) == ports) filled.ports = ruleset.ports;
  for (const AddressSet& set : ruleset.address_sets) {
    if (list_members(netlink_, set.name) == members_of(set)) filled.address_sets.push_back(set);
  }
  return filled;
}

// What every ruleset has.
void NftTable::add_fixtures(const Ruleset& ruleset) {
  for (const char* counter : kCounters) batch_.add_counter(counter);
  batch_.add_port_set();
  for (const AddressSet& set : ruleset.address_sets) batch_.add_set(set);
}

std::error_code NftTable::update(Ruleset ruleset) {
  std::vector<std::string> chains;
  for (const Chain& chain : installed_.chains) {
    if (unchanged(chain, ruleset.chains)) continue;
    batch_.flush_chain(chain.name);
    chains.push_back(chain.name);
  }
  std::vector<std::string> sets(installed_.sets.size());
  std::ranges::transform(installed_.sets, sets.begin(), name_of);
  delete_others(ruleset, chains, sets);
  return install(std::move(ruleset), installed_);
}

void NftTable::delete_others(const Ruleset& ruleset, const std::vector<std::string>& chains,
                             const std::vector<std::string>& sets) {
  for (const std::string& name : sets) {
    const auto set = parse_set_name(name);
    const bool wanted = set ? ruleset.sets.contains(*set)
                            : name == kPortSet || has_name(ruleset.address_sets, name);
    if (!wanted) batch_.delete_set(name);
  }
  for (const std::string& name : chains) {
    if (!has_name(ruleset.chains, name)) batch_.delete_chain(name);
  }
}

std::error_code NftTable::install(Ruleset ruleset, const Ruleset& before) {
  fill_sets(ruleset, before);
  add_chains(ruleset, before);
  if (const auto error = batch_.commit(netlink_)) return error;
  // A batch must fit the socket's buffer.
  for (const AddressSet& set : ruleset.address_sets) {
    if (unchanged(set, before.address_sets)) continue;
    for (auto at = Transaction::kMostElements; at < set.prefixes.size();
         at += Transaction::kMostElements) {
      batch_.add_prefixes(set, slice_from(set, at));
      if (const auto error = batch_.commit(netlink_)) return error;
    }
  }
  installed_ = std::move(ruleset);
  return {};
}

void NftTable::fill_sets(const Ruleset& ruleset, const Ruleset& before) {
  if (before.ports != ruleset.ports) {
    batch_.flush_set(kPortSet);
    for (const auto& [transport, port] : ruleset.ports) batch_.add_port(transport, port);
  }
  for (const AddressSet& set : ruleset.address_sets) {
    if (unchanged(set, before.address_sets)) continue;
    batch_.flush_set(set.name);
    batch_.add_prefixes(set, slice_from(set, 0));
  }
  for (const SetId& set : ruleset.sets) {
    if (before.sets.contains(set)) continue;
    batch_.add_set(set);
    if (set.role == SetRole::listed) batch_.add_counter(list_counter(set.list).c_str());
  }
}

void NftTable::add_chains(const Ruleset& ruleset, const Ruleset& before) {
  for (const std::string& counter : ruleset.counters) {
    if (!unchanged(counter, before.counters)) batch_.add_counter(counter.c_str());
  }
  for (const Chain& chain : ruleset.chains) {
    if (!has_name(before.chains, chain.name)) batch_.add_chain(chain.name);
  }
  for (const Chain& chain : ruleset.chains) {
    if (unchanged(chain, before.chains)) continue;
    for (const NftRule& rule : chain.rules) batch_.add_rule(chain.name, rule);
  }
}

std::error_code NftTable::write(std::span<const Write> writes, Instant now) {
  batch_.write(writes, now);
  return batch_.commit(netlink_);
}

std::error_code NftTable::write(std::span<const policy::Pass> passes, Instant until, Instant now) {
  for (const policy::Pass& pass : passes) batch_.add_pass(pass, until, now);
  return batch_.commit(netlink_);
}

std::error_code NftTable::remove() {
  installed_ = {};
  if (!exists()) return {};
  batch_.delete_table();
  return batch_.commit(netlink_);
}

}  // namespace sipsieve::firewall
