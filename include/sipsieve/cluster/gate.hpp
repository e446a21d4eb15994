#pragma once

#include <span>

#include "sipsieve/config/limits.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::cluster {

// What a node's unverified requests of the last `span` ask of the tightest `system` limit: 1 is
// the whole of it.
double gate_demand(const policy::MessageCounts& before, const policy::MessageCounts& after,
                   Duration span, const config::Limits& system);

// The part of the system limits for a node with demand `own`, among `all`, which include it. Parts
// add up to 1. A quiet node keeps what it needs beside a flooded one, and an idle one keeps a
// little.
double gate_share(double own, std::span<const double> all);

}  // namespace sipsieve::cluster
