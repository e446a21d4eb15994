#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::runtime {

// What the daemon goes by at one moment.
struct ActiveConfig {
  config::SnapshotPtr snapshot;
  net::PrefixSet local;  // this host's addresses
  config::Mode mode = config::Mode::enforce;

  // Why all of `addresses` is trusted, if it is.
  std::optional<std::string> why_trusted(const net::Prefix& addresses) const;
};

// The current configuration, for any thread.
class ActiveConfigHolder {
 public:
  explicit ActiveConfigHolder(ActiveConfig active) { set(std::move(active)); }

  std::shared_ptr<const ActiveConfig> get() const;
  config::SnapshotPtr snapshot() const { return get()->snapshot; }
  void set(ActiveConfig active);

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const ActiveConfig> active_;
};

}  // namespace sipsieve::runtime
