#pragma once

#include <memory>
#include <string_view>

#include "lists/read/columns.hpp"

namespace sipsieve::lists {

// The table that `text` holds after any title rows: one with a header or, if `column_is_named`,
// any. Null for a list that is best read line by line. `text` must outlive it.
std::unique_ptr<RecordSource> find_table(std::string_view text, bool column_is_named);

}  // namespace sipsieve::lists
