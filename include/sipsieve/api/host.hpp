#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "sipsieve/config/edit/edit.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::api {

// What the document routes need from the daemon. Unit tests put a fake in its place.
class Host {
 public:
  virtual ~Host() = default;

  // For any thread, and never waits.
  virtual config::SnapshotPtr snapshot() const = 0;

  // Calls `change` with the latest snapshot while no reload or other edit runs. An edit that it
  // gives back is in force before this returns, and is announced to the other nodes. `document` is
  // the one that it changes.
  virtual config::Edited edit(std::string_view document, const config::EditFunction& change) = 0;

  // May wait for the engine.
  virtual std::vector<policy::TierBucket> tier_buckets() = 0;
};

}  // namespace sipsieve::api
