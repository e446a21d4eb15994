#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "config/edit/toml_format.hpp"

namespace sipsieve::config {

struct Span {
  std::string_view of(std::string_view text) const { return text.substr(begin, end - begin); }

  std::size_t begin = 0;
  std::size_t end = 0;
};

// A table header, a `key = value` statement, or a member of an inline table.
struct LayoutEntry {
  enum class Kind : std::uint8_t { header, statement, member };

  Kind kind = Kind::statement;
  KeyPath path;           // from the root
  std::size_t base = 0;   // how much of the path is not spelled here, but by the table around it
  std::size_t begin = 0;  // of the key
  Span value;
  Span lines;               // whole, with the line end; not for a member
  std::vector<Span> items;  // of a list
};

// Where things stand in valid TOML, which toml++ does not tell precisely enough to edit by.
struct Layout {
  static Layout of(std::string_view text);

  std::span<const Span> comments_in(Span span) const;

  std::vector<LayoutEntry> entries;  // in the order of the text, but not what is inside a list
  std::vector<Span> comments;        // without the line end
};

}  // namespace sipsieve::config
