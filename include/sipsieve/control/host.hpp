#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::config {
class Snapshot;
}

namespace sipsieve::control {

// One of Dataverse's buckets, for the statistics.
struct TierBucket {
  std::string user;  // user@realm, or an address: any bytes
  std::string method;
  std::int64_t tokens = 0;
  Duration idle{};  // since it was last used
};

// What the document routes need from the daemon.
class Host {
 public:
  virtual ~Host() = default;

  // For any thread, and never waits.
  virtual std::shared_ptr<const config::Snapshot> snapshot() const = 0;

  // `document`, relative to the limits folder, was just written or removed. Returns once it is in
  // force, whatever state the other files are in. On a failure the caller puts the old text back.
  virtual Result<> apply(const std::filesystem::path& document) = 0;
  // Follows each apply() that succeeded, for the other nodes. It must not wait for them.
  virtual void announce(const std::filesystem::path& document) = 0;

  // May wait for the engine.
  virtual std::vector<TierBucket> tier_buckets() = 0;
};

}  // namespace sipsieve::control
