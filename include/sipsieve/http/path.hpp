#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace sipsieve::http {

// The decoded segments of a path; one slash at its end is ignored. Nothing for a bad escape.
std::optional<std::vector<std::string>> split_path(std::string_view path);

// "id" for the segment "{id}" of a route, and empty for a literal one.
constexpr std::string_view placeholder_name(std::string_view segment) {
  return segment.starts_with('{') ? segment.substr(1, segment.size() - 2) : std::string_view{};
}

}  // namespace sipsieve::http
