#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <mutex>
#include <vector>

#include "cluster/changes/append_log.hpp"
#include "sipsieve/cluster/changes/change.hpp"

namespace sipsieve::cluster {

// Remembers lifts, so that a node which missed one cannot bring the block back. Operators' lifts
// are kept on disk too, since Redis may be emptied while the nodes restart. For any thread.
class UnblockTombstones {
 public:
  // At the cap, the tenth that would be forgotten first goes.
  UnblockTombstones(const std::filesystem::path& file, std::size_t cap, Instant now);

  // False if it is over, or one as late was known.
  bool add(const Lift& lift, Instant now);
  // Writes down the operators' lifts that were added since the last call.
  void save(Instant now);

  bool ends(const policy::Block& block) const;
  std::vector<Lift> all(Instant now) const;

 private:
  bool remember(const Lift& lift, Instant now);
  void evict(Instant now);
  void rewrite(Instant now);

  const std::size_t cap_;
  mutable std::mutex mutex_;
  std::map<Lift::LiftScope, Lift> lifts_;
  std::array<bool, 129> has_bits_{};  // the lengths of prefix that were ever seen
  std::vector<Lift> unsaved_;

  std::mutex saving_;
  AppendLog log_file_;
};

}  // namespace sipsieve::cluster
