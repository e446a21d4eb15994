#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/short_span.hpp"

// Figures as people read them. None depends on the locale.
namespace sipsieve::cli {

std::string short_size(std::uint64_t bytes);  // 512 B, 1.5 MiB
std::string local_time(double unix_seconds);  // 2026-01-31 12:00:00

// As one word for a shell, so that a suggested command is safe to paste.
std::string shell_word(std::string_view text);

}  // namespace sipsieve::cli
