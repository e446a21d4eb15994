#pragma once

#include <cstdint>

namespace sipsieve::http {

struct ServerStats {
  std::uint64_t connections = 0;  // open now
  std::uint64_t refused_connections = 0;
  std::uint64_t requests = 0;
  std::uint64_t unauthorized = 0;  // 401 and 403
  std::uint64_t throttled = 0;     // 429
};

}  // namespace sipsieve::http
