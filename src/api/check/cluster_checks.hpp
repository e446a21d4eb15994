#pragma once

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/cluster/node.hpp"

namespace sipsieve::daemon {

// The questions of POST /check, as the cluster takes them.
cluster::Check to_check(const control::LimitQuestion& question);
cluster::Check to_check(const control::RuleQuestion& question);

}  // namespace sipsieve::daemon
