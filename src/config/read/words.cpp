#include "config/read/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr std::size_t kShownBytes = 64;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (ascii_lower(c) == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string in_quotes(std::string_view text) {
  const std::size_t scheme = text.find("://");
  if (scheme == std::string_view::npos) return fmt::format("\"{}\"", printable(text, kShownBytes));
  return fmt::format("\"{}://...\"", printable(text.substr(0, scheme), kShownBytes));
}

std::string one_of(Names names) {
  std::string out;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i > 0) out += i + 1 == names.size() ? " or " : ", ";
    out += names[i];
  }
  return out;
}

std::string suggestion(std::string_view word, Names names) {
  word = word.substr(0, kShownBytes);
  // An abbreviation is nearer than its count of edits makes it seem.
  const auto distance = [word](std::string_view name) {
    const bool shortened = word.size() > 2 && name.contains(ascii_lower(word));
    return std::pair{!shortened, edit_distance(word, name)};
  };
  return fmt::format("did you mean \"{}\"? Expected {}", std::ranges::min(names, {}, distance),
                     one_of(names));
}

bool has_grouped_digits(std::string_view text) {
  while (!text.empty()) {
    take_while(text, [](char c) { return !is_digit(c); });
    const std::string_view head = take_while(text, is_digit);
    if (!text.starts_with(',') && !text.starts_with('.')) continue;
    text.remove_prefix(1);
    const std::string_view group = take_while(text, is_digit);
    if (head.size() <= 3 && !head.starts_with('0') && group.size() == 3) return true;
  }
  return false;
}

}  // namespace sipsieve::config
