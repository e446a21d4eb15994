#include "config/read/words.hpp"

#include <fmt/core.h>

#include "sipsieve/base/nearest_word.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr std::size_t kShownBytes = 64;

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
  return fmt::format("did you mean \"{}\"? Expected {}", nearest_word(word, names), one_of(names));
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
