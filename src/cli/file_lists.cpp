#include "cli/file_lists.hpp"

#include <utility>
#include <vector>

#include "sipsieve/config/runtime_addresses.hpp"

namespace sipsieve::cli {

FileLists read_file_lists(const Console& console, const config::SnapshotPtr& snapshot) {
  config::RuntimeAddresses learned;
  std::vector<lists::SharedPrefixSet> blocked;
  for (const config::ListSettings& list : snapshot->settings().lists) {
    const auto addresses =
        list.file.empty() ? failure("only the daemon fetches it") : lists::read_file_list(list);
    if (!addresses) {
      console.warn("list {} is left out: {}", list.name, addresses.error());
    } else if (list.action == config::ListAction::trust) {
      learned.trusted[list.name] = *addresses->prefixes;
    } else {
      blocked.push_back(addresses->prefixes);
    }
  }
  return {
      learned.trusted.empty() ? snapshot : config::with_addresses(*snapshot, std::move(learned)),
      lists::unite(blocked)};
}

}  // namespace sipsieve::cli
