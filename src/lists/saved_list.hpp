#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "lists/source.hpp"

// A list's last good content on disk: a line of JSON in a comment, then one prefix on each line.
// The file's own time says when the content was last fetched or confirmed.
namespace sipsieve::lists {

struct SavedList {
  ListVersion version;
  std::string source;  // source_digest() of the settings that it came by
  config::ListAction action = config::ListAction::block;
  ListWallTime fetched;
};

// Tells sources apart without keeping a URL, which may hold a key.
std::string source_digest(const config::ListSettings& settings);

std::filesystem::path saved_list_file(const std::filesystem::path& folder, std::string_view name);

// Nothing if there is no such file.
Result<std::optional<SavedList>> load_list(const std::filesystem::path& file);
// A crash leaves the old file or the new one, whole.
Result<> save_list(const std::filesystem::path& file, const SavedList& list);
// For content that is on disk already. False if it is not after all.
bool save_fetch_time(const std::filesystem::path& file, ListWallTime fetched);

}  // namespace sipsieve::lists
