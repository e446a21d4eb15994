#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <string>

#include "sipsieve/config/read/load.hpp"

namespace sipsieve::config::testing {

using Texts = std::map<std::string, std::string>;

inline constexpr std::size_t kInvitesASecond = limit_index(Window::per_second, Counter::invites);
inline constexpr std::size_t kRegistrationsAMinute =
    limit_index(Window::per_minute, Counter::registrations);

inline net::Address address(std::string_view text) { return net::parse_address(text).value(); }

inline SnapshotPtr valid(const Loaded& loaded) {
  if (!loaded) FAIL(to_string(loaded.error()));
  return *loaded;
}

inline std::string faults(const Loaded& loaded) { return loaded ? "" : to_string(loaded.error()); }

inline std::string as_utf16(std::string_view ascii, bool big_endian = false) {
  std::string out;
  for (const char c : ascii) out += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return out;
}

inline std::string with_line_ends(std::string_view text, std::string_view line_end) {
  std::string out;
  for (const char c : text) out += c == '\n' ? line_end : std::string_view{&c, 1};
  return out;
}

// A settings file and a limits folder on disk.
class Etc {
 public:
  explicit Etc(const Texts& documents = {}) {
    std::string name = std::filesystem::temp_directory_path() / "sipsieve-XXXXXX";
    REQUIRE(mkdtemp(name.data()) != nullptr);
    root_ = name;
    write("../sipsieve.toml", "");
    for (const auto& [document, text] : documents) write(document, text);
  }
  Etc(const Etc&) = delete;
  ~Etc() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }

  std::filesystem::path settings_file() const { return root_ / "sipsieve.toml"; }
  std::filesystem::path path(std::string_view document) const {
    return root_ / "limits" / document;
  }
  SnapshotPtr load() const { return valid(config::load(settings_file())); }

  void write(std::string_view document, std::string_view bytes) const {
    std::filesystem::create_directories(path("") / std::filesystem::path{document}.parent_path());
    std::ofstream{path(document), std::ios::binary} << bytes;
  }

  std::string read(std::string_view document) const {
    std::ostringstream bytes;
    bytes << std::ifstream{path(document), std::ios::binary}.rdbuf();
    return bytes.str();
  }

 private:
  std::filesystem::path root_;
};

}  // namespace sipsieve::config::testing
