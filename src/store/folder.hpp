#pragma once

#include <filesystem>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/store/event.hpp"

namespace sipsieve::store {

// Makes the folder, checks that `file` in it can be written, and locks out a second store for as
// long as the descriptor is open.
Result<Fd> claim_folder_of(const std::filesystem::path& file);

// Makes `file` anew and empty, without the log of the one that had its name.
Result<> create_afresh(const std::filesystem::path& file);

// Renames a closed database and its log. Returns the new name.
Result<std::filesystem::path> set_aside(const std::filesystem::path& file, WallTime now);

}  // namespace sipsieve::store
