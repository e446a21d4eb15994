#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/cluster/node.hpp"

namespace sipsieve::cluster {

// What a node says of itself in a heartbeat: its digest, its demand and its name.
std::string encode_member(const ClusterMember& member);
std::optional<ClusterMember> decode_member(std::string_view text);

}  // namespace sipsieve::cluster
