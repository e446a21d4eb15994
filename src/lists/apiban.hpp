#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "lists/source.hpp"

namespace sipsieve::lists {

std::unique_ptr<ListSource> make_apiban_source(const config::ListSettings& settings,
                                               const ListEnvironment& environment);

// The error does not quote the file.
Result<std::string> read_apiban_key(const std::filesystem::path& file);

}  // namespace sipsieve::lists
