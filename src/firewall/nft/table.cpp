#include "firewall/nft/table.hpp"

#include <linux/netfilter/nf_tables.h>

#include <algorithm>
#include <iterator>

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

// What one transaction does to a set of addresses.
struct AddressSetStep {
  const AddressSet* set = nullptr;
  std::vector<net::Prefix> deleted;
  std::vector<net::Prefix> added;
};

// The steps from what `before` has in this set, in the order of the addresses. The kernel refuses
// an overlap, so a prefix goes no later than one that overlaps it comes.
std::vector<AddressSetStep> steps_to(const AddressSet& set, const std::vector<AddressSet>& before) {
  const auto old = std::ranges::find(before, set.name, &AddressSet::name);
  const auto held = old == before.end() ? std::span<const net::Prefix>{} : old->prefixes;
  std::vector<net::Prefix> deleted;
  std::vector<net::Prefix> added;
  std::ranges::set_difference(held, set.prefixes, std::back_inserter(deleted));
  std::ranges::set_difference(set.prefixes, held, std::back_inserter(added));

  std::vector<AddressSetStep> steps;
  for (std::size_t d = 0, a = 0; d < deleted.size() || a < added.size();) {
    if ((d + a) % NftTransaction::kMostElements == 0) steps.push_back({&set});
    if (a == added.size() || (d < deleted.size() && deleted[d].first <= added[a].last())) {
      steps.back().deleted.push_back(deleted[d++]);
    } else {
      steps.back().added.push_back(added[a++]);
    }
  }
  return steps;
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
  const auto take = [this](const AddressSetStep& step) {
    batch_.delete_prefixes(*step.set, step.deleted);
    batch_.add_prefixes(*step.set, step.added);
  };
  // Only the difference, so that an address that stays trusted is so throughout.
  std::vector<AddressSetStep> later;
  for (const AddressSet& set : ruleset.address_sets) {
    if (!has_name(before.address_sets, set.name)) batch_.flush_set(set.name);
    auto steps = steps_to(set, before.address_sets);
    if (steps.empty()) continue;
    take(steps.front());
    std::move(steps.begin() + 1, steps.end(), std::back_inserter(later));
  }
  fill_sets(ruleset, before);
  add_chains(ruleset, before);
  if (const auto error = batch_.commit(netlink_)) return error;

  // A batch must fit the socket's buffer.
  for (const AddressSetStep& step : later) {
    take(step);
    if (const auto error = batch_.commit(netlink_)) return error;
  }
  installed_ = std::move(ruleset);
  return {};
}

void NftTable::fill_sets(const Ruleset& ruleset, const Ruleset& before) {
  if (before.ports != ruleset.ports) {
    batch_.flush_set(kPortSet);
    for (const auto& [transport, port] : ruleset.ports) batch_.add_port(transport, port);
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
