#pragma once

#include "sipsieve/cluster/node.hpp"
#include "sipsieve/control/checker.hpp"

namespace sipsieve::daemon {

// The questions of POST /check, as the cluster takes them.
cluster::Check to_check(const control::LimitQuestion& question);
cluster::Check to_check(const control::RuleQuestion& question);

}  // namespace sipsieve::daemon
