#include "firewall/nft/ruleset.hpp"

#include <netinet/tcp.h>

#include <algorithm>
#include <iterator>

#include "firewall/nft/fragments.hpp"
#include "firewall/nft/gate.hpp"
#include "sipsieve/net/opened_connection.hpp"

namespace sipsieve::firewall {
namespace {

using policy::Drops;

constexpr std::string_view kRefuseChain = "refuse";
constexpr Rate kResetRate{10'000, 1s, 10'000};

AddressSet address_set(std::string_view stem, Family family, const net::PrefixSet& addresses) {
  AddressSet set{for_family(stem, family), family};
  std::ranges::copy_if(addresses.prefixes(), std::back_inserter(set.prefixes),
                       [&](const net::Prefix& each) { return family_of(each.first) == family; });
  return set;
}

// The rules for the senders of one family.
class SenderRules {
 public:
  SenderRules(Family family, const std::set<SetId>& sets, const Plan& plan)
      : family_(family), sets_(sets), plan_(plan) {}

  Chain main_chain(const RulesetState& state) const {
    Chain chain{for_family("sip", family_)};
    auto& rules = chain.rules;
    if (family_ == Family::v6) {
      // Capture does not count these, but a socket would take them for IPv4.
      rules.push_back(NftRule{}.source_is_v4_mapped().comment("poses as IPv4").drop());
    }
    if (plan_.gate != config::Limits{}) {
      rules.push_back(forget_fragmenting_sender(family_));
      std::ranges::move(lottery_rules(family_, sets_, state), std::back_inserter(rules));
    }
    rules.push_back(NftRule{}.source_in(family_, for_family("trusted", family_)).accept());
    rules.push_back(NftRule{}
                        .tcp_flags(TH_RST, Comparison::equal, TH_RST)
                        .comment("carries nothing, and frees a connection")
                        .accept());
    for (const SetId& set : sets_for(SetRole::manual)) {
      rules.push_back(NftRule{}.sender_in(set).count(kManualCounter).go_to(kRefuseChain));
    }
    rules.push_back(NftRule{}.takes_pass(family_).accept());
    rules.push_back(NftRule{}
                        .transport(net::Transport::tcp)
                        .sender_in({SetRole::closing, family_})
                        .sender_in({SetRole::endpoint, family_})
                        .count(kBlockCounter)
                        .go_to(kRefuseChain));
    for (const SetId& set : sets_for(SetRole::endpoint)) rules.push_back(blocked(set).drop());
    rules.push_back(
        NftRule{}.udp_length(Comparison::at_least, 16).jump(for_family("cut_short", family_)));
    for (const SetId& set : spared()) rules.push_back(NftRule{}.sender_in(set).accept());
    for (const SetId& set : sets_for(SetRole::listed)) {
      rules.push_back(NftRule{}.sender_in(set).count(list_counter(set.list)).go_to(kRefuseChain));
    }
    for (const SetId& set : sets_for(SetRole::address)) {
      rules.push_back(set.drops == Drops::all ? blocked(set).go_to(kRefuseChain)
                                              : blocked(set).drop());
    }
    if (plan_.gate != config::Limits{}) rules.push_back(NftRule{}.go_to(gate_chain(family_)));
    return chain;
  }

  // Dropping a first fragment drops its datagram, so nothing need be reassembled here. But one may
  // end before the method: that one meets every narrow drop. Reassembly rounds a fragment down to
  // eight bytes, so it takes the eighth to confirm the first four.
  Chain cut_short_chain() const {
    Chain chain{for_family("cut_short", family_)};
    chain.rules.push_back(NftRule{}
                              .payload(7, Comparison::at_least, {"\0", 1})
                              .comment("the rest is for fragments that end before the method")
                              .leave());
    const auto drop_narrow = [&](SetRole role) {
      for (const SetId& set : sets_for(role)) {
        if (set.drops == Drops::all) continue;
        chain.rules.push_back(NftRule{}.sender_in(set).count(kBlockCounter).drop());
      }
    };
    drop_narrow(SetRole::endpoint);
    for (const SetId& set : spared()) chain.rules.push_back(NftRule{}.sender_in(set).leave());
    drop_narrow(SetRole::address);
    return chain;
  }

  // A connection that the SBC opened has a port like any other of its host's, so only the far end
  // can show that it is for SIP: a blocked endpoint, or a SIP port of a blocked address.
  Chain opened_chain() const {
    Chain chain{for_family("opened", family_)};
    const std::string sip = for_family("sip", family_);
    chain.rules.push_back(NftRule{}.sender_in({SetRole::endpoint, family_}).go_to(sip));
    for (const SetRole role : {SetRole::manual, SetRole::listed, SetRole::address}) {
      for (const SetId& set : sets_for(role)) {
        if (set.drops != Drops::all || !set.covers(net::Transport::tcp)) continue;
        chain.rules.push_back(NftRule{}.source_port_in(kPortSet).sender_in(set).go_to(sip));
      }
    }
    return chain;
  }

 private:
  // The longest prefix first, so that a packet counts on the most specific block.
  std::vector<SetId> sets_for(SetRole role) const {
    std::vector<SetId> found;
    std::ranges::copy_if(sets_, std::back_inserter(found), [&](const SetId& set) {
      return set.role == role && set.family == family_;
    });
    std::ranges::sort(found, {}, [](const SetId& set) { return std::pair{set.drops, -set.bits}; });
    return found;
  }

  std::vector<SetId> spared() const {
    std::vector<SetId> found = sets_for(SetRole::trunk);
    found.insert(found.begin(), {SetRole::verified, family_});
    return found;
  }

  NftRule blocked(const SetId& set) const {
    NftRule rule;
    if (set.drops != Drops::all) {
      rule.transport(net::Transport::udp)
          .payload(0, Comparison::equal, policy::first_bytes(set.drops));
    }
    for (const SetId& lane : lanes_spared_by(set, plan_)) rule.sender_not_in(lane);
    rule.sender_in(set).count(kBlockCounter);
    return rule;
  }

  Family family_;
  const std::set<SetId>& sets_;
  const Plan& plan_;
};

// The SBC may be in a container or on another host, where its sockets are out of reach. A blocked
// sender's own segment, turned into a reset, has the one sequence number that the SBC will take.
Chain refuse_chain(bool may_rewrite_packets) {
  NftRule close;
  if (may_rewrite_packets) {
    close.tcp_flags(TH_SYN | TH_ACK, Comparison::equal, TH_ACK)
        .within(kResetRate)
        .set_tcp_flags(TH_RST);
  } else {
    close.tcp_flags(TH_SYN | TH_FIN, Comparison::equal, TH_FIN).within(kResetRate);
  }
  close.comment("ends the connection on the SBC");
  return {std::string{kRefuseChain}, {close.accept(), NftRule{}.drop()}};
}

}  // namespace

std::string for_family(std::string_view stem, Family family) {
  return fmt::format("{}_{}", stem, family == Family::v4 ? "v4" : "v6");
}

std::string list_counter(std::size_t number) { return fmt::format("dropped_by_list_{}", number); }

std::set<SetId> standing_sets(const Plan& plan) {
  std::set<SetId> sets{{SetRole::lease}};
  for (const Family family : {Family::v4, Family::v6}) {
    for (const SetRole role : {SetRole::closing, SetRole::manual, SetRole::verified, SetRole::pass,
                               SetRole::asked, SetRole::fragmenting}) {
      sets.insert({role, family});
    }
    sets.insert(tracked_set(family));
    const std::uint8_t bits = family == Family::v4 ? 128 : plan.ipv6_prefix;
    for (const gate::Lane lane : gate::kLanes) {
      if (const auto role = role_of(lane)) sets.insert({*role, family, Drops::all, bits});
    }
    for (const Drops drops : {Drops::all, Drops::register_, Drops::invite}) {
      sets.insert({SetRole::endpoint, family, drops});
      sets.insert({SetRole::address, family, drops, bits});
    }
  }
  return sets;
}

std::vector<SetId> lanes_spared_by(const SetId& blocks, const Plan& plan) {
  if (blocks.role != SetRole::address || blocks.family != Family::v6 ||
      blocks.bits >= plan.ipv6_prefix) {
    return {};
  }
  return {{SetRole::conversation, Family::v6, Drops::all, plan.ipv6_prefix},
          {SetRole::known, Family::v6, Drops::all, plan.ipv6_prefix}};
}

Ruleset make_ruleset(const Plan& plan, const RulesetState& state) {
  Ruleset ruleset{.sets = standing_sets(plan)};
  ruleset.sets.insert(state.sets_in_use.begin(), state.sets_in_use.end());
  for (const std::uint16_t port : plan.udp_ports) ruleset.ports.emplace(net::Transport::udp, port);
  for (const std::uint16_t port : plan.tcp_ports) ruleset.ports.emplace(net::Transport::tcp, port);

  ruleset.chains.push_back({kBaseChain});
  for (const Family family : {Family::v4, Family::v6}) {
    ruleset.address_sets.push_back(address_set("sbc", family, plan.sbc));
    ruleset.address_sets.push_back(address_set("trusted", family, plan.trusted));
    ruleset.chains.front().rules.push_back(NftRule{}
                                               .port_in(kPortSet)
                                               .destination_in(family, for_family("sbc", family))
                                               .go_to(for_family("sip", family)));
    const SenderRules senders{family, ruleset.sets, plan};
    ruleset.chains.push_back(senders.main_chain(state));
    ruleset.chains.push_back(senders.cut_short_chain());
    ruleset.chains.push_back(senders.opened_chain());
  }
  for (const Family family : {Family::v4, Family::v6}) {
    ruleset.chains.front().rules.push_back(NftRule{}
                                               .tcp_flags(TH_SYN, Comparison::equal, 0)
                                               .port_at_least(net::kFirstEphemeralPort)
                                               .destination_in(family, for_family("sbc", family))
                                               .go_to(for_family("opened", family)));
  }
  ruleset.chains.push_back(refuse_chain(state.may_rewrite_packets));
  add_gate(ruleset, plan.gate, state);
  return ruleset;
}

}  // namespace sipsieve::firewall
