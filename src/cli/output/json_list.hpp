#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "cli/output/console.hpp"

namespace sipsieve::cli {

// A long JSON array, kept as text with an item a line: a tree of it would take ten times the room.
class JsonList {
 public:
  void add(const nlohmann::json& item) {
    items_ += items_.empty() ? "\n    " : ",\n    ";
    items_ += compact(item);
  }

  // Prints `object` with the list as its last member.
  void print(const Console& console, const nlohmann::json& object, std::string_view name) const {
    console.line("{{");
    for (const auto& [key, value] : object.items()) {
      console.line("  \"{}\": {},", key, compact(value));
    }
    console.out << "  \"" << name << "\": [" << items_
                << (items_.empty() ? "]\n}\n" : "\n  ]\n}\n");
  }

 private:
  std::string items_;
};

}  // namespace sipsieve::cli
