#include "firewall/nft/fragments.hpp"

namespace sipsieve::firewall {
namespace {

constexpr Duration kRestComesWithin = 2s;

// A later fragment has no port, so it is judged by what became of its sender's last first one.
Chain sender_fragment_chain(Family family, const std::set<SetId>& sets) {
  const SetId fragmenting{SetRole::fragmenting, family};
  Chain chain{
      for_family(kFragmentChain, family),
      {NftRule{}.fragment(family, Fragment::first).note_sender(fragmenting, kRestComesWithin),
       NftRule{}.fragment(family, Fragment::first).accept(),
       NftRule{}.sender_in(fragmenting).accept(),
       NftRule{}.source_in(family, for_family("trusted", family)).accept(),
       NftRule{}.transport_not_in({SetRole::lease}).accept()}};
  for (const SetId& set : sets) {
    if (set.family != family) continue;
    if (set.role == SetRole::trunk) chain.rules.push_back(NftRule{}.sender_in(set).accept());
    if (set.role != SetRole::known) continue;
    chain.rules.push_back(NftRule{}.sender_in(set).within(kFragmentRation).accept());
  }
  chain.rules.push_back(
      NftRule{}.over(kFragmentRation).comment("the rest may only be out of order").drop());
  return chain;
}

}  // namespace

NftRule forget_fragmenting_sender(Family family) {
  return NftRule{}
      .fragment(family, Fragment::first)
      .forget_sender({SetRole::fragmenting, family})
      .comment("noted again if it passes");
}

void add_fragment_chains(Ruleset& ruleset) {
  Chain base{kFragmentChain};
  for (const Family family : {Family::v4, Family::v6}) {
    const Chain& next = ruleset.chains.emplace_back(sender_fragment_chain(family, ruleset.sets));
    base.rules.push_back(NftRule{}
                             .fragment(family, Fragment::any)
                             .transport(net::Transport::udp)
                             .destination_in(family, for_family("sbc", family))
                             .go_to(next.name));
  }
  ruleset.chains.push_back(std::move(base));
}

}  // namespace sipsieve::firewall
