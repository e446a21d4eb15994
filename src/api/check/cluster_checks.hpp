#pragma once

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/cluster/node.hpp"

namespace sipsieve::api {

// The questions of POST /check, as the cluster takes them.
cluster::Check to_check(const LimitQuestion& question);
cluster::Check to_check(const RuleQuestion& question);

}  // namespace sipsieve::api
