#include "cli/address_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "cli/output/human.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kFaultsShown = 10;

// What editors, web pages and spreadsheets leave around a value. A byte-order mark lands inside a
// list that was joined from several files.
std::string_view without_padding(std::string_view text) {
  constexpr std::array<std::string_view, 14> kPadding{
      " ",      "\t",     "\f",     "\x1a",   ",",      "\"",     "'",
      "\u00a0", "\u200b", "\ufeff", "\u2018", "\u2019", "\u201c", "\u201d"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view padding : kPadding) {
      if (text.starts_with(padding)) text.remove_prefix(padding.size());
      if (text.ends_with(padding)) text.remove_suffix(padding.size());
    }
  }
  return text;
}

// Nothing for a blank line or a comment.
Result<std::optional<net::Prefix>> parse_list_line(std::string_view line) {
  const std::size_t comment = std::min(line.find_first_of("#;"), line.find("//"));
  const std::string_view value = without_padding(line.substr(0, comment));
  if (value.empty()) return std::nullopt;

  // Read as a comment, what follows the semicolon would go unblocked in silence.
  if (comment != std::string_view::npos && line[comment] == ';') {
    const std::string_view rest = line.substr(comment + 1);
    if (net::parse_prefix(without_padding(rest.substr(0, rest.find(';'))))) {
      return failure("\"{}\" holds several addresses: put each on a line of its own",
                     printable(line, 80));
    }
  }
  auto prefix = net::parse_prefix(value);
  if (prefix) return *prefix;
  if (value.find_first_of(" \t,-") == std::string_view::npos) return failure("{}", prefix.error());
  return failure("\"{}\" is not one address or prefix: write one a line, and # before a comment",
                 printable(value, 80));
}

}  // namespace

Result<std::vector<ListEntry>> parse_address_list(std::string_view text, std::string_view name,
                                                  std::size_t max_entries) {
  std::vector<ListEntry> entries;
  std::vector<std::string> faults;
  for (std::size_t line = 1; !text.empty(); ++line) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const auto parsed = parse_list_line(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (!parsed) {
      if (faults.size() == kFaultsShown) {
        faults.push_back(fmt::format("{}:{}: and more from here on", name, line));
        break;
      }
      faults.push_back(fmt::format("{}:{}: {}", name, line, parsed.error()));
    } else if (*parsed) {
      if (entries.size() == max_entries) {
        return failure("{}:{}: a list may have {} entries", name, line, grouped(max_entries));
      }
      entries.push_back({**parsed, line});
    }
  }
  if (!faults.empty()) return failure("{}", fmt::join(faults, "\n"));
  return entries;
}

}  // namespace sipsieve::cli
