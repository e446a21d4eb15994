#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::cli {

struct ListEntry {
  net::Prefix prefix;
  std::size_t line = 0;
};

// One address or prefix a line, with comments after #, ; or //. `text` is UTF-8 with LF line ends.
// The error has a line for each of the first few faults, as `name:line: cause`.
Result<std::vector<ListEntry>> parse_address_list(std::string_view text, std::string_view name,
                                                  std::size_t max_entries = 1'000'000);

}  // namespace sipsieve::cli
