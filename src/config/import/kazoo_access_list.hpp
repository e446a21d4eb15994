#pragma once

#include <nlohmann/json_fwd.hpp>

#include "config/read/fault_list.hpp"

namespace sipsieve::config {

// The `access_lists` of one of Kazoo's documents, reworded so that it admits here whom it admits
// there. What is malformed is left as it is, for the reader to name.
nlohmann::json translate_access_list(const nlohmann::json& list, bool of_a_device,
                                     FaultList& report);

}  // namespace sipsieve::config
