#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cli/output/console.hpp"

namespace sipsieve::cli {

// Columns as wide as their widest cell. Every cell is made printable.
class TextTable {
 public:
  enum class Align : std::uint8_t { left, right };

  struct Column {
    std::string title;  // with no title at all, there is no heading
    Align align = Align::left;
  };
  struct Cell {
    std::string text;
    Style style = Style::plain;
  };

  explicit TextTable(std::vector<Column> columns);

  void add(std::vector<Cell> row);
  bool empty() const { return rows_.empty(); }
  void print(const Console& console, std::string_view indent = {}) const;

 private:
  std::string render(const Console& console, const std::vector<Cell>& row) const;

  std::vector<Column> columns_;
  std::vector<std::size_t> widths_;
  std::vector<std::vector<Cell>> rows_;
};

// Labels beside their values.
class Facts {
 public:
  void add(std::string label, std::string value, Style style = Style::plain) {
    table_.add({{std::move(label), Style::bold}, {std::move(value), style}});
  }
  void print(const Console& console) const { table_.print(console); }

 private:
  TextTable table_{std::vector<TextTable::Column>(2)};
};

}  // namespace sipsieve::cli
