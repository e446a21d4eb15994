#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::daemon {

// What the daemon goes by at one moment.
struct Regime {
  config::SnapshotPtr snapshot;
  net::PrefixSet local;  // this host's addresses
  config::Mode mode = config::Mode::enforce;

  // Why all of `addresses` is trusted, if it is.
  std::optional<std::string> why_trusted(const net::Prefix& addresses) const;
};

// The current regime, for any thread.
class InForce {
 public:
  explicit InForce(Regime regime) { set(std::move(regime)); }

  std::shared_ptr<const Regime> get() const;
  config::SnapshotPtr snapshot() const { return get()->snapshot; }
  void set(Regime regime);

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const Regime> regime_;
};

}  // namespace sipsieve::daemon
