#include "firewall/nft/gate.hpp"

#include <netinet/tcp.h>

#include <algorithm>
#include <cmath>

#include "firewall/nft/fragments.hpp"
#include "sipsieve/gate/ceilings.hpp"
#include "sipsieve/gate/screening.h"

namespace sipsieve::firewall {
namespace {

using config::Counter;
using config::Window;
using gate::Lane;
using namespace std::string_view_literals;

constexpr std::uint32_t kMostSlots = 32'768;
constexpr std::string_view kResponseStart = "SIP/";
// By then the daemon has read the request, and has put its receiver in the lane.
constexpr Duration kAskedFor = 2s;

std::string_view counter_name(Counter counter) {
  constexpr std::array kNames{"registrations"sv, "invites"sv, "total_packets"sv};
  return kNames.at(std::to_underlying(counter));
}

std::string lane_chain(Lane lane) { return fmt::format("lane_{}", to_string(lane)); }

// A token bucket either refuses a burst that is within the limit, or lets twice the limit into one
// window. So packets are dealt in turn to `allowed` slots that each take one a window, which is a
// sliding window. Past kMostSlots, each slot takes several, evenly spaced.
NftRule sliding_window(std::string name, Window window, std::uint32_t allowed) {
  NftRule rule;
  if (allowed > 0) {
    const std::uint32_t each = (allowed - 1) / kMostSlots + 1;
    rule.over({std::move(name), allowed / each}, {each, config::length(window), 1});
  }
  return rule.count(kGateCounter).drop();
}

NftRule token_bucket(const Rate& rate) { return NftRule{}.over(rate).count(kGateCounter).drop(); }

// A share changes often, and each change fills its bucket again, so in a crowd the burst is
// small. At other times that would drop requests that are well within the limits.
NftRule share_of(Window window, std::uint32_t allowed, GateShare share) {
  const auto packets = static_cast<std::uint32_t>(std::max(1.0, std::round(allowed * share.part)));
  const std::uint32_t burst =
      share.crowded ? std::max(1U, packets / (window == Window::per_second ? 10 : 30)) : packets;
  return token_bucket({packets, config::length(window), burst});
}

// Eight bytes are read so that a fragment too short to show its method matches nothing.
NftRule starts_in_any_case(policy::Drops method, NftRule rule = {}) {
  std::string start{policy::first_bytes(method)};
  start.resize(8);
  return rule.payload(0, Comparison::equal, start, "\xdf\xdf\xdf\xdf\0\0\0\0"sv);
}

// A pass or a closing connection comes with a block, and `asked` is only for responses.
bool needs_own_look(const SetId& set, Counter counter) {
  if (set.role == SetRole::asked) return counter == Counter::total_packets;
  return !set.is_tracked() && set.role != SetRole::lease && !set.is_left_to_packets() &&
         set.role != SetRole::closing;
}

// A packet goes from its lane's pace through the ceilings of that lane and of each better one, and
// then to the limit itself. Each is a chain of its own, because writing a chain anew empties its
// windows.
class GateRules {
 public:
  GateRules(Ruleset& ruleset, const config::Limits& limits, const RulesetState& state)
      : ruleset_(ruleset), limits_(limits), state_(state) {}

  void add() {
    for (const Counter counter :
         {Counter::registrations, Counter::invites, Counter::total_packets}) {
      if (is_limited(counter)) add_counter(counter);
    }
    for (const Lane lane : gate::kLanes) add_lane(lane);
    Chain sent{kSentChain};
    for (const Family family : {Family::v4, Family::v6}) {
      add_entrance(family);
      sent.rules.push_back(note_request(family));
    }
    add(std::move(sent));
    add_fragment_chains(ruleset_);
  }

 private:
  std::uint32_t allowed(Window window, Counter counter) const {
    return limits_.allowed.at(config::limit_index(window, counter));
  }
  bool is_limited(Window window, Counter counter) const {
    return allowed(window, counter) != config::kUnlimited;
  }
  bool is_limited(Counter counter) const {
    return is_limited(Window::per_second, counter) || is_limited(Window::per_minute, counter);
  }

  std::string add(Chain chain) { return ruleset_.chains.emplace_back(std::move(chain)).name; }

  // Returns where a packet is to go for these rules and then for `next`.
  std::string add_before(const std::string& next, Chain chain) {
    if (chain.rules.empty()) return next;
    chain.rules.push_back(NftRule{}.go_to(next));
    return add(std::move(chain));
  }

  NftRule counted(std::string counter) {
    return NftRule{}.count(ruleset_.counters.emplace_back(std::move(counter)));
  }

  void add_counter(Counter counter) {
    const std::string_view name = counter_name(counter);
    Chain whole{fmt::format("gate_{}", name)};
    Chain part{fmt::format("share_of_{}", name)};
    for (const Window window : {Window::per_second, Window::per_minute}) {
      if (!is_limited(window, counter)) continue;
      const std::uint32_t limit = allowed(window, counter);
      std::string meter{config::kLimitNames.at(config::limit_index(window, counter))};
      std::ranges::replace(meter, '.', '_');
      whole.rules.push_back(sliding_window(meter, window, limit));
      if (state_.gate_share.part < 1)
        part.rules.push_back(share_of(window, limit, state_.gate_share));
    }
    whole.rules.push_back(counted(passed_counter(counter)));
    std::string next = add_before(add(std::move(whole)), std::move(part));
    for (const Lane lane : gate::kLanes) {
      if (lane == Lane::connection && counter != Counter::total_packets) continue;
      next = add_before(next, ceiling(lane, counter));
      add_before(next, pace(lane, counter));
    }
  }

  Chain ceiling(Lane lane, Counter counter) const {
    Chain chain{fmt::format("ceiling_{}_{}", to_string(lane), counter_name(counter))};
    const int percent = gate::kCeilings[lane];
    const std::uint32_t second = allowed(Window::per_second, counter);
    const std::uint32_t minute = allowed(Window::per_minute, counter);
    if (second != config::kUnlimited && gate::percent_of(second, percent) < second) {
      chain.rules.push_back(
          sliding_window(chain.name, Window::per_second, gate::percent_of(second, percent)));
    }
    if (minute != config::kUnlimited && minute > 0 && percent < 100) {
      chain.rules.push_back(
          token_bucket({gate::percent_of(minute, percent), 1min,
                        gate::percent_of(minute, percent - gate::kPacedPercent)}));
    }
    return chain;
  }

  static std::string pace_chain(Lane lane, Counter counter) {
    return fmt::format("{}_{}", lane_chain(lane), counter_name(counter));
  }

  Chain pace(Lane lane, Counter counter) {
    Chain chain{pace_chain(lane, counter), {counted(offered_counter(lane, counter))}};
    const gate::Pace& pace = state_.paces.at(std::to_underlying(counter))[lane];
    if (pace.lots < gate::kAllLots) {
      ruleset_.counters.push_back(lost_early_counter(lane, counter));
      for (const Family family : {Family::v4, Family::v6}) {
        chain.rules.push_back(NftRule{}
                                  .lot_at_least(family, state_.lottery_seed, pace.lots)
                                  .count(kGateCounter)
                                  .drop());
      }
    }
    if (pace.per_minute > 0)
      chain.rules.push_back(token_bucket({pace.per_minute, 1min, pace.burst}));
    return chain;
  }

  // gate_counters() in screening.h says the same.
  Chain method_chain(Lane lane) const {
    const auto go_to = [&](NftRule rule, Counter counter) {
      return is_limited(counter) ? rule.go_to(pace_chain(lane, counter)) : rule.leave();
    };
    Chain chain{
        lane_chain(lane) + "_by_method",
        {go_to(starts_in_any_case(policy::Drops::register_).comment("REGISTER"),
               Counter::registrations),
         go_to(starts_in_any_case(policy::Drops::invite).comment("INVITE"), Counter::invites),
         NftRule{}
             .payload(0, Comparison::at_least, "!\0\0\0\0\0\0\0"sv)
             .comment("any other word")
             .leave(),
         NftRule{}
             .udp_length(Comparison::below, GATE_SHORTEST_REQUEST)
             .comment("a keep-alive")
             .leave(),
         NftRule{}
             .payload(4, Comparison::equal, "\x21\x12\xa4\x42")
             .payload(0, Comparison::below, "\x02")
             .comment("STUN")
             .leave()}};
    for (const Counter counter : {Counter::registrations, Counter::invites}) {
      if (!is_limited(counter)) continue;
      chain.rules.push_back(NftRule{}.comment("a hidden method").jump(pace_chain(lane, counter)));
    }
    return chain;
  }

  void add_lane(Lane lane) {
    Chain chain{lane_chain(lane), {counted(arrived_counter(lane))}};
    if (lane != Lane::connection &&
        (is_limited(Counter::registrations) || is_limited(Counter::invites))) {
      chain.rules.push_back(NftRule{}.transport(net::Transport::udp).jump(add(method_chain(lane))));
    }
    if (is_limited(Counter::total_packets)) {
      chain.rules.push_back(NftRule{}.jump(pace_chain(lane, Counter::total_packets)));
    }
    if (lane >= Lane::retransmitted) {
      for (const Family family : {Family::v4, Family::v6}) {
        chain.rules.push_back(NftRule{}
                                  .fragment(family, Fragment::first)
                                  .over(kFragmentRation)
                                  .count(kGateCounter)
                                  .drop());
      }
    }
    chain.rules.push_back(counted(passed_counter(lane)).accept());
    add(std::move(chain));
  }

  void add_entrance(Family family) {
    Chain chain{gate_chain(family),
                {NftRule{}
                     .transport_not_in({SetRole::lease})
                     .comment("no gate without the daemon")
                     .accept(),
                 NftRule{}.tcp_flags(TH_SYN | TH_ACK, Comparison::other, TH_SYN).accept(),
                 NftRule{}
                     .payload(0, Comparison::equal, kResponseStart)
                     .sender_in({SetRole::asked, family})
                     .go_to(lane_chain(Lane::conversation))}};
    for (const Lane lane : gate::kLanes) {
      for (const SetId& set : ruleset_.sets) {
        if (set.family != family || set.role != role_of(lane)) continue;
        chain.rules.push_back(NftRule{}.sender_in(set).go_to(lane_chain(lane)));
      }
    }
    chain.rules.push_back(
        NftRule{}.transport(net::Transport::tcp).go_to(lane_chain(Lane::connection)));
    chain.rules.push_back(NftRule{}.go_to(lane_chain(Lane::other)));
    add(std::move(chain));
  }

  // An answer can be back before the daemon has read the request.
  static NftRule note_request(Family family) {
    return NftRule{}
        .transport(net::Transport::udp)
        .source_port_in(kPortSet)
        .source_in(family, for_family("sbc", family))
        .payload(0, Comparison::at_least, "A")
        .payload(0, Comparison::other, kResponseStart)
        .note_receiver({SetRole::asked, family}, kAskedFor)
        .comment("a request of the SBC's");
  }

  Ruleset& ruleset_;
  const config::Limits& limits_;
  const RulesetState& state_;
};

}  // namespace

std::vector<NftRule> lottery_rules(Family family, const std::set<SetId>& sets,
                                   const RulesetState& state) {
  std::vector<NftRule> rules;
  const auto add = [&](NftRule rule, Lane lane, Counter counter) {
    const std::uint32_t lots = state.paces.at(std::to_underlying(counter))[lane].lots;
    if (lots >= gate::kAllLots) return;
    rule.lot_at_least(family, state.lottery_seed, lots);
    for (const SetId& set : sets) {
      if (set.family == family && needs_own_look(set, counter)) rule.sender_not_in(set);
    }
    rules.push_back(rule.source_not_in(family, for_family("trusted", family))
                        .transport_in({SetRole::lease})
                        .count(lost_early_counter(lane, counter))
                        .count(kGateCounter)
                        .comment("lost the gate's lottery")
                        .drop());
  };
  const NftRule datagram = NftRule{}.transport(net::Transport::udp);
  add(starts_in_any_case(policy::Drops::register_, datagram), Lane::other, Counter::registrations);
  add(starts_in_any_case(policy::Drops::invite, datagram), Lane::other, Counter::invites);
  add(datagram, Lane::other, Counter::total_packets);
  add(NftRule{}.tcp_flags(TH_SYN | TH_ACK | TH_RST, Comparison::equal, TH_SYN), Lane::connection,
      Counter::total_packets);
  return rules;
}

std::string gate_chain(Family family) { return for_family("gate", family); }

std::string arrived_counter(Lane lane) { return lane_chain(lane) + "_arrived"; }
std::string passed_counter(Lane lane) { return lane_chain(lane) + "_passed"; }

std::string offered_counter(Lane lane, Counter counter) {
  return fmt::format("{}_offered_{}", lane_chain(lane), counter_name(counter));
}

std::string passed_counter(Counter counter) {
  return fmt::format("gate_passed_{}", counter_name(counter));
}

std::string lost_early_counter(Lane lane, Counter counter) {
  return fmt::format("{}_lost_early_{}", lane_chain(lane), counter_name(counter));
}

void add_gate(Ruleset& ruleset, const config::Limits& limits, const RulesetState& state) {
  if (limits != config::Limits{}) GateRules{ruleset, limits, state}.add();
}

}  // namespace sipsieve::firewall
