#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "sipsieve/base/result.hpp"

namespace sipsieve::cluster {

// Keeps a version of a document that lost, as `copy`. Earlier ones move on to `copy`.1 and so on,
// up to .99. Absent text is a deletion.
Result<> keep_replaced(const std::filesystem::path& copy, const std::optional<std::string>& text);

}  // namespace sipsieve::cluster
