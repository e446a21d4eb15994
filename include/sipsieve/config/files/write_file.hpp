#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <string_view>

#include "sipsieve/base/result.hpp"

namespace sipsieve::config {

// Writes all of `bytes` and waits for the disk. On false, errno says why.
bool write_and_sync(int fd, std::string_view bytes);

// Whose a file is when root writes it.
enum class FileOwner : std::uint8_t { writer, folder };

// Makes or replaces a file in one step: a reader, or a crash, finds the old one or the new one
// whole. The draft has a hidden name, since a daemon loads whatever appears in its limits folder.
// The umask applies to `mode`.
Result<> write_file(const std::filesystem::path& file, std::string_view bytes, mode_t mode,
                    FileOwner owner = FileOwner::writer);

}  // namespace sipsieve::config
