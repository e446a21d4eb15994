#include <doctest/doctest.h>
#include <re2/re2.h>

#include <map>
#include <set>
#include <sstream>

#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/read/load.hpp"

namespace sipsieve::cli {
namespace {

using Names = std::set<std::string>;

Names all_matches(const std::string& text, const RE2& pattern) {
  Names names;
  re2::StringPiece rest{text};
  for (std::string name; RE2::FindAndConsume(&rest, pattern, &name);) names.insert(name);
  return names;
}

// The SETTINGS part of sipsieve.toml(5).
struct SettingsManual {
  SettingsManual() {
    const std::string page = config::read_text_file("man/sipsieve.toml.5.scd").value();
    const std::size_t start = page.find("# SETTINGS");
    std::istringstream lines{page.substr(start, page.find("# LIMIT DOCUMENTS") - start)};
    std::string table;
    bool has_defaults = true;
    for (std::string line; std::getline(lines, line);) {
      std::string parent;
      std::string name;
      if (RE2::FullMatch(line, R"(## \[((\w+)\.NAME)\])", &table, &name)) {
        keys[""].insert(name);
        has_defaults = false;  // the user names such tables, and there is none to begin with
      } else if (RE2::FullMatch(line, R"(## \[((?:(\w+)\.)?(\w+))\])", &table, &parent, &name)) {
        keys[parent].insert(name);
        defaults += "[" + table + "]\n";
        has_defaults = true;
      } else if (RE2::FullMatch(line, R"(## \[\[(\w+)\]\])", &table)) {
        keys[""].insert(table);
        has_defaults = false;  // there is no such table unless the file has one
      } else if (line.starts_with('*')) {
        keys[table].merge(all_matches(line, R"(\*(\w+)\*)"));
        std::erase(line, '*');
        if (has_defaults && line.contains(" = ")) defaults += line + "\n";
      }
    }
  }

  std::map<std::string, Names> keys;  // by table
  std::string defaults;               // as TOML
};

}  // namespace

TEST_CASE("the manual gives the real defaults") {
  const auto loaded = config::load_texts(SettingsManual{}.defaults, {});
  REQUIRE_MESSAGE(loaded, config::to_string(loaded.error()));
  CHECK((*loaded)->settings() == config::load_texts("", {}).value()->settings());
}

TEST_CASE("the manual lists the real settings") {
  for (const auto& [table, keys] : SettingsManual{}.keys) {
    // The error for a key that is like no other lists them all.
    const std::string stray = table.empty() ? "zzzzzzzz = 1" : table + ".zzzzzzzz = 1";
    const std::string message = config::load_texts(stray, {}).error().front().message;
    CAPTURE(message);
    Names real = all_matches(message.substr(message.find("Expected")), R"((\w+))");
    for (const char* word : {"Expected", "or"}) real.erase(word);
    CHECK(keys == real);
  }
}

}  // namespace sipsieve::cli
