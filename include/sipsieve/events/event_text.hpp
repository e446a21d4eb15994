#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace sipsieve::events {

// An event in its public form, as one line that needs no context, for a chat message.
std::string summary(const nlohmann::json& event);

}  // namespace sipsieve::events
