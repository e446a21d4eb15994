#include "sipsieve/base/nearest_word.hpp"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "sipsieve/base/text.hpp"

namespace sipsieve {
namespace {

constexpr std::size_t kComparedBytes = 64;

// Without regard to case.
std::size_t edit_distance(std::string_view word, std::string_view name) {
  std::vector<std::size_t> row(name.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : word.substr(0, kComparedBytes)) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (ascii_lower(c) == ascii_lower(name[j - 1]) ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

bool abbreviates(std::string_view word, std::string_view name) {
  return word.size() > 2 && word.size() <= name.size() &&
         ascii_lower(name).contains(ascii_lower(word));
}

}  // namespace

std::string_view nearest_word(std::string_view word, std::span<const std::string_view> names) {
  // An abbreviation is nearer than its count of edits makes it seem.
  return std::ranges::min(names, {}, [word](std::string_view name) {
    return std::pair{!abbreviates(word, name), edit_distance(word, name)};
  });
}

std::optional<std::string_view> misspelt_word(std::string_view word,
                                              std::span<const std::string_view> names) {
  if (names.empty()) return std::nullopt;
  const std::string_view name = nearest_word(word, names);
  const std::size_t slips = std::max(word.size(), name.size()) > 4 ? 1 + name.size() / 4 : 1;
  if (abbreviates(word, name) || edit_distance(word, name) <= slips) return name;
  return std::nullopt;
}

}  // namespace sipsieve
