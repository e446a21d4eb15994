#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "firewall/nft/ruleset.hpp"
#include "sipsieve/gate/balancer.hpp"

namespace sipsieve::firewall {

// Adds the gate's chains and counters, if anything is limited.
void add_gate(Ruleset& ruleset, const config::Limits& limits, const RulesetState& state);

// In a flood, these go first. They drop what the lottery would, from senders that no other rule is
// about, and so spare nearly every packet the way through the table.
std::vector<NftRule> lottery_rules(Family family, const std::set<SetId>& sets,
                                   const RulesetState& state);

std::string gate_chain(Family family);  // the one to enter

// The names of the gate's counters.
std::string arrived_counter(gate::Lane lane);
std::string passed_counter(gate::Lane lane);
std::string offered_counter(gate::Lane lane, config::Counter counter);
std::string passed_counter(config::Counter counter);
std::string lost_early_counter(gate::Lane lane, config::Counter counter);  // by lottery_rules()

}  // namespace sipsieve::firewall
