#pragma once

#include "firewall/nft/netlink.hpp"

namespace sipsieve::firewall {

// The sole right to this network namespace's table, for as long as the socket is open.
Result<Netlink> claim_table();

}  // namespace sipsieve::firewall
