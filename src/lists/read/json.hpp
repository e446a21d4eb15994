#pragma once

#include <memory>
#include <string>

#include "lists/read/columns.hpp"

namespace sipsieve::lists {

// JSON or JSON lines as a table, whose columns are the paths of its fields. Null if `text` starts
// like neither. `text` must outlive it, and loses the flaws that scripts leave in JSON.
std::unique_ptr<RecordSource> find_json(std::string& text);

}  // namespace sipsieve::lists
