#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace sipsieve::cluster {

struct SentinelHealth {
  std::string address;
  bool answers = false;
  std::string error;
};

struct SentinelStatus {
  std::string master;  // its address; empty until a Sentinel has named it
  std::int64_t replicas = 0;
  std::uint64_t failovers = 0;  // that this node has followed
  std::vector<SentinelHealth> sentinels;
};

}  // namespace sipsieve::cluster
