#pragma once

#include <cstddef>
#include <string>

#include "sipsieve/base/result.hpp"

namespace sipsieve::lists {

// The one file in a zip or tar archive, or what bzip2 holds. Other bytes come back as they are.
Result<std::string> out_of_archive(std::string bytes, std::size_t max_bytes);

}  // namespace sipsieve::lists
