#include "cli/output/text_table.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kMaxCellBytes = 1000;
// One very long cell moves the rest of its own row alone.
constexpr std::size_t kMaxColumnWidth = 60;

std::size_t characters(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](char c) { return (c & 0xc0) != 0x80; });
}

}  // namespace

TextTable::TextTable(std::vector<Column> columns) : columns_(std::move(columns)) {
  for (const Column& column : columns_) widths_.push_back(characters(column.title));
}

void TextTable::add(std::vector<Cell> row) {
  row.resize(columns_.size());
  for (std::size_t i = 0; i < row.size(); ++i) {
    row[i].text = printable(row[i].text, kMaxCellBytes);
    widths_[i] = std::max(widths_[i], std::min(characters(row[i].text), kMaxColumnWidth));
  }
  rows_.push_back(std::move(row));
}

void TextTable::print(const Console& console, std::string_view indent) const {
  std::vector<Cell> heading;
  heading.reserve(columns_.size());
  for (const Column& column : columns_) heading.push_back({column.title, Style::bold});
  if (const std::string line = render(console, heading); !line.empty()) {
    console.line("{}{}", indent, line);
  }
  for (const auto& row : rows_) console.line("{}{}", indent, render(console, row));
}

std::string TextTable::render(const Console& console, const std::vector<Cell>& row) const {
  std::string line;
  for (std::size_t i = 0; i < row.size(); ++i) {
    const std::size_t padding = widths_[i] - std::min(characters(row[i].text), widths_[i]);
    const bool right = columns_[i].align == Align::right;
    line.append(right ? padding : 0, ' ');
    line += console.paint(row[i].style, row[i].text);
    line.append((right ? 0 : padding) + 2, ' ');
  }
  line.erase(line.find_last_not_of(' ') + 1);
  return line;
}

}  // namespace sipsieve::cli
