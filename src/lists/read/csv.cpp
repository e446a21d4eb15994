#include "lists/read/csv.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "lists/read/lines.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

using CsvRow = std::vector<std::string_view>;

constexpr std::string_view kUsualDelimiters = "\t,;|";
constexpr std::string_view kOtherDelimiters = ":^~!$%&*+=@#\\\x1f ";
constexpr std::size_t kMostLinesBeforeHeader = 50;  // but for comments
constexpr std::size_t kLongestHeader = 16 << 10;
// A quote that is not closed within so many bytes was no quote.
constexpr std::size_t kLongestQuotedCell = 16 << 10;

// The length of the quoted cell that `text` starts with, if a delimiter or the line's end follows.
std::optional<std::size_t> quoted_length(std::string_view text, char delimiter) {
  const std::string_view near = text.substr(0, kLongestQuotedCell);
  for (auto at = near.find('"', 1); at != std::string_view::npos; at = near.find('"', at + 1)) {
    if (text.substr(at).starts_with("\"\"")) {
      ++at;
      continue;
    }
    const std::size_t next = delimiter == ' ' ? at + 1 : text.find_first_not_of(' ', at + 1);
    if (next >= text.size() || text[next] == delimiter || text[next] == '\n') return at + 1;
    if (near[at - 1] != '\\') break;
  }
  return std::nullopt;
}

// Where spaces part the cells, "192.0.2.0 - 192.0.2.9" is one all the same.
std::size_t address_length(std::string_view text) {
  const std::string_view start = text.substr(0, 128);
  const std::string_view line = start.substr(0, start.find('\n'));
  std::string_view rest = line;
  const auto token = take_token(rest);
  const bool leads = token && token->is_like_address() && token->text.data() == line.data();
  return leads ? token->text.size() : 0;
}

// Takes one record, which ends at the first line break outside quotes.
void take_row(std::string_view& text, char delimiter, CsvRow& row) {
  row.clear();
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    const auto quoted = text.starts_with('"') ? quoted_length(text, delimiter) : std::nullopt;
    std::size_t end = quoted.value_or(delimiter == ' ' ? address_length(text) : 0);
    while (end < text.size() && text[end] != delimiter && text[end] != '\n') ++end;
    if (row.size() < RecordSource::kMostColumns) {
      row.push_back(trim(quoted ? text.substr(1, *quoted - 2) : text.substr(0, end)));
    }
    const bool last = end == text.size() || text[end] == '\n';
    text.remove_prefix(std::min(end + 1, text.size()));
    if (last) break;
  }
  if (delimiter == ' ' && row.size() > 1 && row.back().empty()) row.pop_back();
}

CsvRow first_row(std::string_view text, char delimiter) {
  CsvRow row;
  take_row(text, delimiter, row);
  return row;
}

// Names may hold single spaces where wider gaps part them.
CsvRow header_row(std::string_view line, char delimiter, std::size_t wanted) {
  CsvRow names = first_row(line, delimiter);
  if (delimiter != ' ' || names.size() == wanted) return names;
  names.clear();
  while (!(line = trim(line)).empty()) {
    names.push_back(line.substr(0, line.find("  ")));
    line.remove_prefix(names.back().size());
  }
  return names;
}

// Blank, or a line such as "----+----" under a header.
bool is_rule(std::string_view line) {
  return line.find_first_not_of(" \t-=+|:,;") == std::string_view::npos;
}

// A row whose first cell is empty starts with a semicolon, as a comment does.
bool is_comment_in_table(std::string_view line, char delimiter, std::size_t columns) {
  return is_comment(line) && !(delimiter == ';' && line.starts_with(';') && columns > 2 &&
                               first_row(line, ';').size() == columns);
}

class CsvTable final : public RecordSource {
 public:
  CsvTable(std::string_view rows, std::size_t first_line, char delimiter, CsvRow header)
      : rows_(rows),
        first_line_(first_line),
        delimiter_(delimiter),
        header_(std::move(header)),
        names_(header_.begin(), header_.end()) {}

  void for_each(const Visitor& visit, EntryCollector& collector) override {
    CsvRow row;
    std::vector<CsvCell> record;
    std::size_t line = first_line_;
    for (std::string_view text = rows_; !text.empty() && !collector.refused();) {
      const std::string_view before = text;
      if (std::string_view rest = text;
          is_comment_in_table(take_line(rest), delimiter_, header_.size())) {
        text = rest;
      } else {
        take_row(text, delimiter_, row);
        record.clear();
        if (row.size() > names_.size()) names_.resize(row.size());
        for (std::size_t i = 0; i < row.size(); ++i) {
          if (!row[i].empty()) record.push_back({i, row[i]});
        }
        if (!record.empty() && row != header_ && !is_row_of_totals(record)) visit(record, line);
      }
      line += std::count(before.begin(), text.begin(), '\n');
    }
  }

  const std::vector<std::string>& names() const override { return names_; }
  bool is_regular() const override { return true; }

 private:
  static bool is_row_of_totals(const std::vector<CsvCell>& record) {
    return is_total(record[0].text) &&
           std::ranges::none_of(record, mentions_address, &CsvCell::text);
  }

  std::string_view rows_;
  std::size_t first_line_;
  char delimiter_;
  CsvRow header_;  // files that were joined repeat it
  std::vector<std::string> names_;
};

// How well `line` does as the header of `rows`, with this delimiter. Nothing if it does not.
std::optional<CsvRow> as_header(std::string_view line, std::string_view rows, char delimiter,
                                bool column_is_named) {
  const bool commented = is_comment(line) && !(delimiter == ';' && !line.starts_with("; "));
  if (commented) line.remove_prefix(std::min(line.find_first_not_of("#/"), line.size()));
  if (commented && line.starts_with("; ")) line.remove_prefix(2);
  const CsvRow row = first_row(rows, delimiter);
  CsvRow names = header_row(line, delimiter, row.size());
  if (names.size() < 2 || row.size() < 2 || std::ranges::any_of(names, starts_with_address) ||
      is_comment_in_table(rows.substr(0, rows.find('\n')), delimiter, names.size())) {
    return std::nullopt;
  }

  std::size_t addresses = 0;
  bool all_named = true;
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (!starts_with_address(row[i])) continue;
    ++addresses;
    all_named =
        all_named && i < names.size() && (names_address(names[i]) || names_length(names[i]));
  }
  if (addresses == 0) return std::nullopt;
  const bool aligned = names.size() == row.size();
  if (kUsualDelimiters.contains(delimiter) && !is_comment(line) && !commented) {
    return aligned || all_named ? std::optional{names} : std::nullopt;
  }
  // A comment or a title looks like a header all too easily. It is taken for one only where the
  // lines could not be read without it.
  const bool needed =
      addresses > 1 || !starts_with_address(row[0]) || std::ranges::any_of(names, names_length);
  return aligned && (column_is_named || (needed && all_named)) ? std::optional{names}
                                                               : std::nullopt;
}

std::unique_ptr<RecordSource> table_under(std::string_view header, std::string_view rows,
                                          std::size_t first_line, bool column_is_named) {
  if (header.size() > kLongestHeader) return nullptr;
  for (const std::string_view delimiters : {kUsualDelimiters, kOtherDelimiters}) {
    std::pair<char, CsvRow> best;
    for (const char delimiter : delimiters) {
      if (!header.contains(delimiter)) continue;
      auto names = as_header(header, rows, delimiter, column_is_named);
      if (names && names->size() > best.second.size()) best = {delimiter, std::move(*names)};
    }
    if (best.second.empty()) continue;
    return std::make_unique<CsvTable>(rows, first_line, best.first, std::move(best.second));
  }
  return nullptr;
}

// The header of a table whose first rows have no address, or a mistyped one. The last of them
// would otherwise be taken for the header, and its fault would go unnoticed.
class EarlierHeader {
 public:
  void see(std::string_view line, std::string_view rows, std::size_t first_line) {
    const bool has_number = std::ranges::any_of(kUsualDelimiters, [&](char delimiter) {
      return std::ranges::any_of(first_row(line, delimiter), [](std::string_view cell) {
        return !cell.empty() && is_digit(cell[0]);
      });
    });
    if (has_number) return;
    line_ = line;
    rows_ = rows;
    first_line_ = first_line;
  }

  // `rows` start with the first that has an address, and `above` is the line before them.
  std::unique_ptr<RecordSource> table(std::string_view above, std::string_view rows) const {
    if (line_.empty() || line_.data() == above.data() || is_comment(above)) return nullptr;
    for (const char delimiter : kUsualDelimiters) {
      const CsvRow row = first_row(rows, delimiter);
      const CsvRow before = first_row(above, delimiter);
      CsvRow names = first_row(line_, delimiter);
      if (row.size() < 2 || names.size() != row.size() || before.size() != row.size()) continue;
      const std::size_t column = std::ranges::find_if(row, starts_with_address) - row.begin();
      if (column < row.size() && names_address(names[column]) && !names_address(before[column]) &&
          !names.back().empty()) {
        return std::make_unique<CsvTable>(rows_, first_line_, delimiter, std::move(names));
      }
    }
    return nullptr;
  }

 private:
  std::string_view line_;
  std::string_view rows_;
  std::size_t first_line_ = 0;
};

std::unique_ptr<RecordSource> table_without_header(std::string_view title, std::string_view rows,
                                                   std::size_t first_line) {
  std::pair<std::size_t, char> best{1, ' '};
  for (const char delimiter : kUsualDelimiters) {
    best = std::max(best, {first_row(rows, delimiter).size(), delimiter},
                    [](const auto& a, const auto& b) { return a.first < b.first; });
  }
  // Over a single column, the title is its name.
  const bool single = first_row(rows, best.second).size() == 1;
  return std::make_unique<CsvTable>(rows, first_line, single ? ',' : best.second,
                                    single ? first_row(title, ',') : CsvRow{});
}

}  // namespace

std::unique_ptr<RecordSource> find_table(std::string_view text, bool column_is_named) {
  std::unique_ptr<RecordSource> headless;
  std::string_view above;
  EarlierHeader earlier;
  std::size_t lines_left = kMostLinesBeforeHeader;
  for (std::size_t number = 1; !text.empty() && lines_left > 0; ++number) {
    const std::string_view rows = text;
    const std::string_view line = take_line(text);
    if (line.starts_with("create ") && line.contains(':')) return headless;  // ipset's, no header
    if (is_rule(line) || trim(line) == "#") continue;
    if (is_comment(line) && !line.starts_with(';')) {
      // A header that is no comment stays the header, whatever comments follow it.
      if (above.empty() || is_comment(above)) above = line;
      continue;
    }
    if (auto table = earlier.table(above, rows)) return table;
    if (!mentions_address(above) || is_comment(above)) {
      if (auto table = table_under(above, rows, number, column_is_named)) return table;
    }
    if (!is_comment(line)) {
      --lines_left;
      if (column_is_named && !headless && mentions_address(line))
        headless = table_without_header(above, rows, number);
      // A title may name an address, but does not start with one.
      if (starts_with_address(line)) break;
      if (line.size() <= kLongestHeader) earlier.see(line, text, number + 1);
    }
    above = line;
  }
  return headless;
}

}  // namespace sipsieve::lists
