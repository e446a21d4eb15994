#pragma once

#include <memory>
#include <optional>

#include "sipsieve/base/result.hpp"
#include "sipsieve/config/read/load.hpp"

namespace sipsieve::config {

// Follows the settings file and the limits folder, and loads them once a save is complete.
// It belongs to one thread, which must not be the capture thread.
class Watcher {
 public:
  static Result<std::unique_ptr<Watcher>> open(const Snapshot& snapshot);
  ~Watcher();

  // Readable when poll() has work to do.
  int fd() const;

  // Never waits. Gives nothing unless a finished save changed something since `current`.
  std::optional<Loaded> poll(const Snapshot& current);

  // For SIGHUP and the `reload` command: reload(), less the files that are still being written.
  Loaded reload(const Snapshot& current);

 private:
  class Impl;
  explicit Watcher(std::unique_ptr<Impl> impl);
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::config
