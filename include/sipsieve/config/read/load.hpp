#pragma once

#include <expected>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>

#include "sipsieve/config/diagnostic.hpp"
#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::config {

// A snapshot, or every fault of every file.
using Loaded = std::expected<SnapshotPtr, Diagnostics>;

Loaded load(const std::filesystem::path& settings_file);

// Loads the same files again, reading only those that changed since `previous`.
Loaded reload(const Snapshot& previous);

// The settings alone.
std::expected<Settings, Diagnostics> load_settings(const std::filesystem::path& settings_file);

// What can be read of a faulty file, and defaults for the rest: enough to find the daemon.
Settings salvage_settings(const std::filesystem::path& settings_file);

// From memory. Documents are named as in the limits folder: "system.toml", "accounts/acme.toml".
Loaded load_texts(std::string_view settings, const std::map<std::string, std::string>& documents);

}  // namespace sipsieve::config
