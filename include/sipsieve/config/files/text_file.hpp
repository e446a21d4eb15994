#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"

namespace sipsieve::config {

inline constexpr std::size_t kMaxFileSize = std::size_t{16} << 20;

// The text as UTF-8 with LF line ends and no byte-order mark, from UTF-8, UTF-16, UTF-32 or
// Windows-1252 with any line ends. Fails on what is not text.
Result<std::string> decode_text(std::string_view bytes);

// Reads a file or a pipe; "-" is standard input. The error names the file.
Result<std::string> read_file_bytes(const std::filesystem::path& file,
                                    std::size_t max_size = kMaxFileSize);
// The same, decoded.
Result<std::string> read_text_file(const std::filesystem::path& file,
                                   std::size_t max_size = kMaxFileSize);

}  // namespace sipsieve::config
