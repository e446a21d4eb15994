#pragma once

#include <string>
#include <string_view>

namespace sipsieve {

// Text from a packet or a user, made safe for a terminal, a log line and JSON: valid UTF-8 in which
// control, direction and broken bytes read \xNN. Past `max_bytes` it is cut and ends in "...".
// Applying it twice changes nothing.
std::string printable(std::string_view text, std::size_t max_bytes = 200);

constexpr char ascii_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
std::string ascii_lower(std::string_view text);

constexpr bool equal_ignoring_case(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (ascii_lower(a[i]) != ascii_lower(b[i])) return false;
  }
  return true;
}

// Without spaces, tabs and line ends at either end.
constexpr std::string_view trim(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace sipsieve
