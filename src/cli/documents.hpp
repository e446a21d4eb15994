#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "sipsieve/base/result.hpp"

namespace sipsieve::cli {

// TOML text by its name in the limits folder, such as "accounts/acme.toml".
using DocumentTexts = std::map<std::string, std::string>;

// Writes each whole or not at all. If any would replace a file with other content, none is written.
Result<> save_documents(const DocumentTexts& documents, const std::filesystem::path& folder);

}  // namespace sipsieve::cli
