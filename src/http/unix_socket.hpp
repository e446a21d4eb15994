#pragma once

#include <expected>
#include <filesystem>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::http {

// A blocking socket whose every wait ends after `timeout`, or errno.
std::expected<Fd, int> connect_unix(const std::filesystem::path& path, Duration timeout);

// A socket that only its owner and group may use. One that a dead daemon left is replaced.
Result<Fd> listen_unix(const std::filesystem::path& path);

}  // namespace sipsieve::http
