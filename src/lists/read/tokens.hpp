#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "sipsieve/net/address.hpp"

namespace sipsieve::lists {

// An address, a prefix or a range, as a list wrote it.
struct WrittenRange {
  net::Address first;                // of a prefix, with any host bits
  std::optional<int> bits;           // for a prefix, as in net::Prefix
  std::optional<net::Address> last;  // for a range

  bool is_single() const { return !bits && !last; }
};

struct ListToken {
  enum class Kind : std::uint8_t {
    address,
    broken,  // it looks like an address and is none
    word,
    separator,
  };

  Kind kind = Kind::word;
  std::string_view text;
  WrittenRange range;

  bool is_like_address() const { return kind == Kind::address || kind == Kind::broken; }
};

// Takes the next token from a line or a cell. Nothing at its end, or at a # or // comment.
std::optional<ListToken> take_token(std::string_view& text);

// Takes what stands before the next blank outside double quotes.
std::string_view take_word(std::string_view& text);

bool starts_with_address(std::string_view text);
bool mentions_address(std::string_view text);

// The length that 255.255.255.0 stands for.
std::optional<int> netmask_length(net::Address mask);

// All of `text`, as a number.
std::optional<std::uint64_t> whole_number(std::string_view text);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

// Takes the next line, without its end.
constexpr std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(line.size() == text.size() ? line.size() : line.size() + 1);
  return line;
}

}  // namespace sipsieve::lists
