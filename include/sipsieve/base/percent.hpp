#pragma once

#include <algorithm>
#include <charconv>
#include <optional>
#include <string>
#include <string_view>

// The %XX escapes of URIs (RFC 3986).
namespace sipsieve {

// Takes the first byte off `text`, which is not empty. A % that starts no escape stands for itself.
inline char take_decoded_byte(std::string_view& text) {
  unsigned char byte = 0;
  const char* start = text.data();
  const bool escape = text.size() >= 3 && *start == '%' &&
                      std::from_chars(start + 1, start + 3, byte, 16).ptr == start + 3;
  text.remove_prefix(escape ? 3 : 1);
  return escape ? static_cast<char>(byte) : *start;
}

inline void append_percent_decoded(std::string_view text, std::string& out) {
  while (!text.empty()) out += take_decoded_byte(text);
}

// Absent if a % starts no escape.
inline std::optional<std::string> percent_decode(std::string_view text) {
  std::string out;
  append_percent_decoded(text, out);
  // Each escape is two bytes longer than what it stands for.
  if (std::ssize(text) - std::ssize(out) != 2 * std::ranges::count(text, '%')) return std::nullopt;
  return out;
}

// Escapes all but letters, digits and - . _ ~
inline void append_percent_encoded(std::string_view text, std::string& out) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    const bool letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
    if (letter || (c >= '0' && c <= '9') || std::string_view{"-._~"}.contains(c)) {
      out += c;
    } else {
      out += {'%', kDigits[byte >> 4], kDigits[byte & 15]};
    }
  }
}

}  // namespace sipsieve
