#pragma once

#include <string>
#include <vector>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/cluster/node.hpp"

namespace sipsieve::api {

// The names of the nodes whose documents are not this node's.
std::vector<std::string> nodes_that_differ(const cluster::Status& status);
std::vector<std::string> cluster_problems(const cluster::Status& status);
Json cluster_json(const cluster::Status& status, const config::ClusterSettings& settings,
                  Instant now);

}  // namespace sipsieve::api
