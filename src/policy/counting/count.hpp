#pragma once

#include "policy/counting/flow_table.hpp"

namespace sipsieve::policy {

// Counts one message on a flow and every sum above it. False if it is certain that no limit was
// broken, which spares nearly every message the full check.
bool count_message(FlowTable& table, Flow& flow, config::Counter counter);

// Takes the last such message back.
void uncount_message(FlowTable& table, Flow& flow, config::Counter counter);

// Out of the flow's sender and source.
void take_from_source(const FlowTable& table, const Flow& flow, const limits::Bins& bins);

}  // namespace sipsieve::policy
