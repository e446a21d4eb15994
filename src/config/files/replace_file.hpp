#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "sipsieve/base/result.hpp"

namespace sipsieve::config {

using FileContent = std::optional<std::string>;  // absent: there is no such file

Result<FileContent> read_if_present(const std::filesystem::path& file);

enum class Replaced : std::uint8_t { yes, changed_meanwhile };

// Makes, replaces or deletes a file, provided that it still holds `expected` and nobody is writing
// to it. A reader, or a crash, finds the old file or the new one whole. The mode stays, and so does
// a symbolic link.
Result<Replaced> replace_file(const std::filesystem::path& file, const FileContent& expected,
                              const FileContent& content);

}  // namespace sipsieve::config
