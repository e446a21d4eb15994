#pragma once

#include <span>
#include <string>
#include <string_view>

// Small helpers for reading what people type, and for telling them what is wrong with it.
namespace sipsieve::config {

using Names = std::span<const std::string_view>;

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
constexpr bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
constexpr bool is_bare_key_char(char c) {
  return is_letter(c) || is_digit(c) || c == '_' || c == '-';
}

// Takes the leading characters that `wanted` accepts off `text`.
template <typename Predicate>
constexpr std::string_view take_while(std::string_view& text, Predicate wanted) {
  std::size_t length = 0;
  while (length < text.size() && wanted(text[length])) ++length;
  const std::string_view taken = text.substr(0, length);
  text.remove_prefix(length);
  return taken;
}

// In double quotes: printable, short, and with only the scheme of a URL, which may hold a password.
std::string in_quotes(std::string_view text);

std::string one_of(Names names);  // a, b or c

// For a word that is none of `names`: the nearest of them, and all of them.
std::string suggestion(std::string_view word, Names names);

// Whether `text` has a number such as 1,000 or 1.000, which is 1 in some countries.
bool has_grouped_digits(std::string_view text);

}  // namespace sipsieve::config
