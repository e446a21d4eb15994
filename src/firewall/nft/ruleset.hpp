#pragma once

#include <array>
#include <set>
#include <string>
#include <vector>

#include "firewall/nft/rule.hpp"
#include "firewall/plan.hpp"
#include "sipsieve/firewall/gate_share.hpp"
#include "sipsieve/gate/balancer.hpp"

namespace sipsieve::firewall {

inline constexpr const char* kTableName = "sipsieve";
inline constexpr const char* kBaseChain = "prerouting";
inline constexpr const char* kFragmentChain = "fragments";
inline constexpr const char* kSentChain = "postrouting";
inline constexpr const char* kPortSet = "sip_ports";

inline constexpr const char* kBlockCounter = "dropped_by_blocks";
inline constexpr const char* kManualCounter = "dropped_by_manual_blocks";
inline constexpr const char* kGateCounter = "dropped_by_gate";
inline constexpr std::array kCounters{kBlockCounter, kManualCounter, kGateCounter};

inline constexpr std::uint32_t kMostPasses = 65'536;  // and as many in each set that packets fill

std::string for_family(std::string_view stem, Family family);  // sbc_v4
std::string list_counter(std::size_t number);                  // dropped_by_list_3

struct Chain {
  std::string name;
  std::vector<NftRule> rules;

  bool operator==(const Chain&) const = default;
};

// An interval set that the configuration fills.
struct AddressSet {
  std::string name;
  Family family = Family::v4;
  std::vector<net::Prefix> prefixes;  // disjoint and sorted

  bool operator==(const AddressSet&) const = default;
};

// The whole table but for the elements that DesiredSets holds.
struct Ruleset {
  std::set<std::pair<net::Transport, std::uint16_t>> ports;
  std::vector<AddressSet> address_sets;
  std::set<SetId> sets;
  std::vector<Chain> chains;
  std::vector<std::string> counters;  // beside kCounters and those of lists
};

// What shapes the table beside the plan.
struct RulesetState {
  std::set<SetId> sets_in_use;
  GateShare gate_share;
  bool may_rewrite_packets = true;  // the kernel forbids it in a user namespace
  gate::Paces paces{};
  std::uint32_t lottery_seed = 0;
};

// The sets that are there even when empty, so that a first block costs no change of rules.
std::set<SetId> standing_sets(const Plan& plan);

Ruleset make_ruleset(const Plan& plan, const RulesetState& state);

// The lanes whose addresses a block passes over. It has some if it is wider than one sender.
std::vector<SetId> lanes_spared_by(const SetId& blocks, const Plan& plan);

}  // namespace sipsieve::firewall
