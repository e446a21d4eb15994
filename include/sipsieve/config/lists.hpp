#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "sipsieve/base/time.hpp"

namespace sipsieve::config {

inline constexpr std::size_t kMaxLists = 32;

enum class ListAction : std::uint8_t { block, trust };

constexpr std::string_view to_string(ListAction action) {
  return action == ListAction::block ? "block" : "trust";
}

// [lists.NAME]. It has a file, a URL, or a key file with or without a URL.
struct ListSettings {
  std::string name;
  std::filesystem::path file;
  std::string url;  // may hold a key
  std::filesystem::path apiban_key_file;
  std::filesystem::path ca_file;
  std::string column;
  Duration refresh = 1h;
  Duration timeout = 1min;
  ListAction action = ListAction::block;
  bool include_private = false;

  bool operator==(const ListSettings&) const = default;
};

}  // namespace sipsieve::config
