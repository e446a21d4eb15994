#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>

#include "sipsieve/base/result.hpp"
#include "sipsieve/config/lists.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::lists {

using SharedPrefixSet = std::shared_ptr<const net::PrefixSet>;

// What a named list puts in force.
struct ListAddresses {
  SharedPrefixSet prefixes = std::make_shared<const net::PrefixSet>();
  std::size_t skipped_private = 0;  // entries that lie wholly in private_ranges()
  std::size_t skipped_faulty = 0;
  std::string first_fault;
};

// For a list that has a `file`, outside the daemon.
Result<ListAddresses> read_file_list(const config::ListSettings& settings);

// Fails for a file of the list that the daemon could not use. It fetches nothing.
Result<> check_list_files(const config::ListSettings& settings);

SharedPrefixSet unite(std::span<const SharedPrefixSet> sets);

}  // namespace sipsieve::lists
