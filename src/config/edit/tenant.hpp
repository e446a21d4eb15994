#pragma once

#include <expected>
#include <nlohmann/json_fwd.hpp>

#include "sipsieve/config/edit/edit.hpp"

namespace sipsieve::config {

// What becomes of the `members` that a tenant asks to put in the subject's `form`: its limits go to
// the table `tenant`, beside the operator's. Null `members` remove the subject.
std::expected<nlohmann::json, Refusal> as_tenant(const Snapshot& current, const Subject& subject,
                                                 const nlohmann::json& form,
                                                 const nlohmann::json& members);

}  // namespace sipsieve::config
