#include <netinet/tcp.h>

#include <algorithm>
#include <cmath>

#include "firewall/nft/ruleset.hpp"

namespace sipsieve::firewall {
namespace {

using config::Counter;
using config::Window;
using namespace std::string_view_literals;

constexpr std::uint32_t kMostSlots = 32'768;
constexpr std::uint16_t kShortestRequest = 32;  // with the UDP header
constexpr std::string_view kMethodChain = "gate_by_method";
constexpr std::array kCounterNames{"registrations"sv, "invites"sv, "total_packets"sv};

// A token bucket either refuses a burst that is within the limit, or lets twice the limit into one
// window. So packets are dealt in turn to `allowed` slots that each take one a window, which is a
// sliding window. Past kMostSlots, each slot takes several, evenly spaced.
NftRule sliding_window(std::size_t index, std::uint32_t allowed) {
  NftRule rule;
  if (allowed > 0) {
    std::string name{config::kLimitNames.at(index)};
    std::ranges::replace(name, '.', '_');
    const std::uint32_t each = (allowed - 1) / kMostSlots + 1;
    rule.over({name, allowed / each}, {each, config::length(config::window_of(index)), 1});
  }
  return rule.count(kGateCounter).drop();
}

// A share changes often, and each change fills its bucket again, so in a crowd the burst is
// small. At other times that would drop requests that are well within the limits.
NftRule share_of(std::size_t index, std::uint32_t allowed, GateShare share) {
  const Window window = config::window_of(index);
  const auto packets = static_cast<std::uint32_t>(std::max(1.0, std::round(allowed * share.part)));
  const std::uint32_t burst =
      share.crowded ? std::max(1U, packets / (window == Window::per_second ? 10 : 30)) : packets;
  return NftRule{}.over({packets, config::length(window), burst}).count(kGateCounter).drop();
}

// Each counter has chains of its own, because writing a chain anew empties its windows. Returns
// the one to enter.
std::string add_counter(std::vector<Chain>& chains, Counter counter, const config::Limits& limits,
                        GateShare share) {
  const std::string_view name = kCounterNames.at(std::to_underlying(counter));
  Chain whole{fmt::format("gate_{}", name)};
  Chain part{fmt::format("share_of_{}", name)};
  for (const Window window : {Window::per_second, Window::per_minute}) {
    const std::size_t index = config::limit_index(window, counter);
    const std::uint32_t allowed = limits.allowed.at(index);
    if (allowed == config::kUnlimited) continue;
    whole.rules.push_back(sliding_window(index, allowed));
    if (share.part < 1) part.rules.push_back(share_of(index, allowed, share));
  }
  chains.push_back(whole);
  if (!part.rules.empty()) {
    part.rules.push_back(NftRule{}.go_to(whole.name));
    chains.push_back(std::move(part));
  }
  return chains.back().name;
}

// Eight bytes are read so that a fragment too short to show its method matches nothing.
NftRule starts_in_any_case(policy::Drops method) {
  std::string start{policy::first_bytes(method)};
  start.resize(8);
  return NftRule{}.payload(0, Comparison::equal, start, "\xdf\xdf\xdf\xdf\0\0\0\0"sv);
}

Chain method_chain(const std::string& registrations, const std::string& invites) {
  return {
      std::string{kMethodChain},
      {starts_in_any_case(policy::Drops::register_).comment("REGISTER").go_to(registrations),
       starts_in_any_case(policy::Drops::invite).comment("INVITE").go_to(invites),
       NftRule{}
           .payload(0, Comparison::at_least, "!\0\0\0\0\0\0\0"sv)
           .comment("any other word")
           .leave(),
       NftRule{}.udp_length(Comparison::below, kShortestRequest).comment("a keep-alive").leave(),
       NftRule{}
           .payload(4, Comparison::equal, "\x21\x12\xa4\x42")
           .payload(0, Comparison::below, "\x02")
           .comment("STUN")
           .leave(),
       NftRule{}.comment("a hidden method counts as both").jump(registrations),
       NftRule{}.go_to(invites)}};
}

}  // namespace

std::vector<Chain> make_gate(const config::Limits& limits, GateShare share) {
  if (limits == config::Limits{}) return {};
  std::vector<Chain> chains(2);
  const std::string registrations = add_counter(chains, Counter::registrations, limits, share);
  const std::string invites = add_counter(chains, Counter::invites, limits, share);
  const std::string total = add_counter(chains, Counter::total_packets, limits, share);
  chains[0] = {
      "gate",
      {NftRule{}.transport_not_in({SetRole::lease}).comment("no gate without the daemon").accept(),
       NftRule{}.tcp_flags(TH_SYN | TH_ACK, Comparison::other, TH_SYN).accept(),
       NftRule{}.transport(net::Transport::udp).jump(kMethodChain), NftRule{}.go_to(total)}};
  chains[1] = method_chain(registrations, invites);
  return chains;
}

}  // namespace sipsieve::firewall
