#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "config/read/fault_list.hpp"

namespace sipsieve::config {

// What bears on the limits that an account of Kazoo's takes from those above it, or hands down.
struct KazooLineage {
  std::vector<std::string> ancestors;  // the nearest last
  bool ancestors_unknown = false;      // Kazoo's API does not list them
  bool has_limits = false;             // for the account or its devices
};

// The `account` section that Kazoo applies to an account that has none. Empty if there is none.
nlohmann::json inherited_limits(const std::string& id,
                                const std::map<std::string, KazooLineage>& lineages,
                                const std::map<std::string, nlohmann::json>& forms,
                                FaultList& report);

}  // namespace sipsieve::config
