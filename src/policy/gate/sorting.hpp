#pragma once

#include "policy/policy.hpp"
#include "sipsieve/gate/lottery.hpp"

// Which lane of the gate a sender has earned, and what need not be read in a flood.

namespace sipsieve::policy {

// For while the gate is dropping strangers. It looks for retransmissions, and returns true if the
// kernel is sure to drop this delivery and its sender is not busy. That is then all that is done.
bool screen_out(Policy& policy, const gate::Lottery& lottery, const net::Delivery& inbound);

void sort_receiver(Policy& policy, const ParsedMessage& from_sbc);
void sort_sender(Policy& policy, const Inbound& inbound);
void sort_caller(Policy& policy, const net::Endpoint& in_call);

}  // namespace sipsieve::policy
