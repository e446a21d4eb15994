#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/config/edit/edit.hpp"

namespace sipsieve::http {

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
  using Change = std::function<config::Edited(const config::Snapshot&)>;

  virtual ~Host() = default;

  // For any thread, and never waits.
  virtual config::SnapshotPtr snapshot() const = 0;

  // Calls `change` with the latest snapshot while no reload or other edit runs. An edit that it
  // gives back is in force before this returns, and is announced to the other nodes. `document` is
  // the one that it changes.
  virtual config::Edited edit(std::string_view document, const Change& change) = 0;

  // May wait for the engine.
  virtual std::vector<TierBucket> tier_buckets() = 0;
};

}  // namespace sipsieve::http
