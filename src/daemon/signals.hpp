#pragma once

#include <optional>

#include "sipsieve/base/fd.hpp"

namespace sipsieve::daemon {

// Turns SIGHUP, SIGINT and SIGTERM into reads, and ignores the signals that only repeat an error
// code. Make it before any thread, since threads inherit the mask.
class Signals {
 public:
  Signals();

  int fd() const { return fd_.get(); }
  std::optional<int> take() const;

 private:
  Fd fd_;
};

}  // namespace sipsieve::daemon
