#pragma once

#include "cli/output/console.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/lists/addresses.hpp"

namespace sipsieve::cli {

// The named lists, as far as a command can have them without the daemon or the network.
struct FileLists {
  config::SnapshotPtr snapshot;  // which trusts the trusting ones
  lists::SharedPrefixSet blocked;
};

// Warns of each list that it leaves out.
FileLists read_file_lists(const Console& console, const config::SnapshotPtr& snapshot);

}  // namespace sipsieve::cli
