#pragma once

#include "cli/output/console.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/capture/file/replay.hpp"

namespace sipsieve::cli {

// How far a long file has been read: one line that is rewritten on a terminal, and otherwise a new
// line now and then. A short file shows nothing.
class Progress {
 public:
  Progress(const Console& console, Instant start);

  void show(const capture::ReplayProgress& at, Instant now);
  void erase();

 private:
  const Console& console_;
  Instant start_;
  Instant next_;
  bool on_screen_ = false;
};

}  // namespace sipsieve::cli
