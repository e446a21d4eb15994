#pragma once

#include <memory>
#include <string_view>

#include "lists/read/columns.hpp"

namespace sipsieve::lists {

// JSON or JSON lines as a table, whose columns are the paths of its fields. Null if `text` starts
// like neither. `text` must outlive it.
std::unique_ptr<RecordSource> find_json(std::string_view text);

}  // namespace sipsieve::lists
