#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sipsieve/base/time.hpp"

// What nodes exchange to count as one. Each states its own counts for a key, whole, and is told
// everyone else's, so an exchange may be lost or repeated without harm.
namespace sipsieve::policy {

// Only the engine reads `series`. Whoever carries a bin keeps `at` true across clocks; it may lie
// in the future.
struct SharedBin {
  Instant at;
  std::uint8_t series = 0;
  std::uint32_t count = 0;

  bool operator==(const SharedBin&) const = default;
};

// Finds a key's record again on this node.
struct SharedHandle {
  enum class Kind : std::uint8_t { flow, sender, source, share, device, account, system, budget };

  Kind kind = Kind::system;
  std::uint64_t id = 0;
};

struct SharedKey {
  std::string name;  // alike on every node; any bytes, at most 500
  SharedHandle handle;
  std::vector<SharedBin> bins;  // at most 120; replaces what this node last said, and may be empty
  Instant keep_until;           // after which the bins mean nothing
};

}  // namespace sipsieve::policy
