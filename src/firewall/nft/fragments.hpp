#pragma once

#include "firewall/nft/ruleset.hpp"

// A fragment whose datagram never becomes whole stays in the kernel's reassembly queue for 30 s,
// and a full queue loses everybody's large datagrams. Each first fragment that the table drops
// leaves such fragments behind, so these rules drop them too. Where connection tracking reassembles
// ahead of the table, they match nothing.
namespace sipsieve::firewall {

// The queue holds about 1,700 fragments by default, and four of these rations leave it room.
inline constexpr Rate kFragmentRation{5, 1s, 150};

// For each packet to a SIP port, ahead of its verdict.
NftRule forget_fragmenting_sender(Family family);
void add_fragment_chains(Ruleset& ruleset);

}  // namespace sipsieve::firewall
