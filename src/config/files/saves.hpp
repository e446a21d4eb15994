#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "sipsieve/base/time.hpp"

namespace sipsieve::config {

// Tells from inotify's events which files are in the middle of being saved.
class SaveTracker {
 public:
  // A script may write a file in several goes, closing it after each.
  static constexpr Duration kQuiet = 300ms;

  enum class Wait : std::uint8_t { until_closed, until_quiet };

  void note(const std::string& path, std::uint32_t inotify_mask, Instant now);
  void events_lost(Instant now);

  bool is_unfinished(const std::string& path, Instant now, Wait wait) const;

  // Returns when the next of the remaining saves may be finished, or kNever.
  Instant forget_finished(Instant now);

 private:
  struct Save {
    Instant last_event;
    bool written = false;  // and not closed since
  };

  static bool is_open(const std::string& path, const Save& save);

  std::map<std::string, Save> saves_;  // a path's folder stands for all that is in it
  Instant lost_at_ = Instant::min();
};

}  // namespace sipsieve::config
