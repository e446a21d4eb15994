// The first release refuses a document that has a `failures` or `tenant` table. Between the nodes
// of a cluster these therefore travel as comments, which that release keeps through its own edits.
#pragma once

#include <string>
#include <string_view>

namespace sipsieve::config {

// `text` is valid TOML. It comes back as it is if it has no such table.
std::string mask_new_tables(std::string_view text);
// The inverse, for any text.
std::string unmask_new_tables(std::string_view text);

}  // namespace sipsieve::config
