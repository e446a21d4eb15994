#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

namespace sipsieve::test {

// A folder of public samples. Where it is absent this reports a skip, or in CI a failure.
inline std::optional<std::filesystem::path> samples(std::string_view name) {
  std::filesystem::path folder = std::filesystem::path{"../shared"} / name;
  if (std::filesystem::is_directory(folder)) return folder;
  const char* ci = std::getenv("CI");
  if (ci != nullptr && std::string_view{ci} == "true") FAIL("missing: ", folder.string());
  MESSAGE("skipped, since there is no ", folder.string());
  return std::nullopt;
}

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream{path, std::ios::binary}.rdbuf();
  return bytes.str();
}

}  // namespace sipsieve::test
