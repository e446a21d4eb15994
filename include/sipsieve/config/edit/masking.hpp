// The first release refuses a document that has a [failures] section. Between the nodes of a
// cluster the section therefore travels as comments, which that release keeps through its own
// edits.
#pragma once

#include <string>
#include <string_view>

namespace sipsieve::config {

// `text` is valid TOML. It comes back as it is if it has no such section.
std::string mask_failures(std::string_view text);
// The inverse, for any text.
std::string unmask_failures(std::string_view text);

}  // namespace sipsieve::config
