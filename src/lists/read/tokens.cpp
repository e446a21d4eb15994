#include "lists/read/tokens.hpp"

#include <algorithm>
#include <bit>
#include <charconv>

#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

using TokenKind = ListToken::Kind;

constexpr std::string_view kPadding = " \"'`[](){}<>=\f\v\x1a";
constexpr std::string_view kSeparators = ",;|\t:^~";
constexpr std::size_t kLongestAddress = 46;
constexpr int kV4Offset = 96;

std::string_view run_of(std::string_view text, auto belongs) {
  return {text.begin(), std::ranges::find_if_not(text, belongs)};
}

void skip_any(std::string_view& text, std::string_view these) {
  text.remove_prefix(std::min(text.find_first_not_of(these), text.size()));
}

bool skip_text(std::string_view& text, std::string_view expected) {
  if (!equal_ignoring_case(text.substr(0, expected.size()), expected)) return false;
  text.remove_prefix(expected.size());
  return true;
}

bool continues_word(std::string_view text) {
  return !text.empty() && (is_letter(text[0]) || is_digit(text[0]) || text[0] == '_');
}

// Tables pad every part to three digits. Any other leading zero may mean octal, and is refused.
std::optional<WrittenRange> parse_dotted(std::string_view text) {
  const bool padded = text.size() == std::string_view{"000.000.000.000"}.size();
  std::uint32_t number = 0;
  int stars = 0;
  for (int i = 0; i < 4; ++i) {
    const std::string_view part = text.substr(0, i < 3 ? text.find('.') : text.size());
    text.remove_prefix(std::min(part.size() + 1, text.size()));
    const auto octet = whole_number(part);
    if (part == "*") {
      ++stars;
    } else if (!octet || *octet > 255 || stars > 0 || part.size() > 3 ||
               (part.size() > 1 && part[0] == '0' && !padded)) {
      return std::nullopt;
    }
    number = number << 8 | static_cast<std::uint32_t>(octet.value_or(0));
  }
  WrittenRange range{net::Address::v4(number)};
  if (stars > 0) range.bits = 128 - 8 * stars;
  return range;
}

// One address, with nothing after it. A word takes nothing from `text`.
ListToken take_address(std::string_view& text) {
  const std::string_view near = text.substr(0, kLongestAddress);
  std::string_view run = run_of(near, [](char c) { return is_digit(c) || c == '.' || c == '*'; });
  run = run.substr(0, run.find(".."));
  std::optional<WrittenRange> range;
  if (std::ranges::count(run, '.') >= 3) {
    if (run.ends_with('.') && continues_word(text.substr(run.size()))) return {};  // a host name
    if (run.ends_with('.')) run.remove_suffix(1);
    range = parse_dotted(run);
  } else {
    run = run_of(near, [](char c) {
      return is_digit(c) || c == ':' || c == '.' ||
             (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'f');
    });
    run = run.substr(0, run.find(".."));
    if (!run.contains("::") && std::ranges::count(run, ':') < 6) return {};
    if (const auto address = net::parse_address(run)) range = WrittenRange{*address};
    // Such as "Foo::bar", or a pair of colons between two columns.
    const bool unlikely = !range || continues_word(text.substr(run.size())) ||
                          (run == "::" && !text.starts_with("::/") && text != run);
    if (unlikely && std::ranges::none_of(run, is_digit)) return {};
  }
  text.remove_prefix(run.size());
  if (!range || continues_word(text)) return {TokenKind::broken};
  return {TokenKind::address, run, *range};
}

// 0.0.0.255, as routers write it.
std::optional<int> wildcard_length(net::Address mask) {
  return netmask_length({mask.high, mask.low ^ 0xffff'ffffU});
}

// After the slash: a length or a netmask.
bool take_length(std::string_view& text, bool written_as_v4, WrittenRange& range) {
  skip_any(text, " ");
  if (const ListToken mask = take_address(text); mask.is_like_address()) {
    if (mask.kind != TokenKind::address || !mask.range.is_single() || !written_as_v4) return false;
    auto length = netmask_length(mask.range.first);
    if (!length) length = wildcard_length(mask.range.first);
    if (length) range.bits = *length + kV4Offset;
    return length.has_value();
  }
  const std::string_view digits = run_of(text, is_digit);
  text.remove_prefix(digits.size());
  const auto length = whole_number(digits);
  if (!length || *length > (written_as_v4 ? 32U : 128U) || continues_word(text)) return false;
  if (text.size() > 1 && (text[0] == '.' || text[0] == '-' || text[0] == '/') && is_digit(text[1]))
    return false;
  range.bits = static_cast<int>(*length) + (written_as_v4 ? kV4Offset : 0);
  return true;
}

// After the dash: an address, or the last part of one. Leaves `text` alone where a remark follows.
bool take_range_end(std::string_view& text, std::string_view after_dash, WrittenRange& range) {
  const bool spaced = text.starts_with(' ') || after_dash.starts_with(' ');
  skip_any(after_dash, " ");
  const ListToken end = take_address(after_dash);
  if (end.is_like_address()) {
    text = after_dash;
    range.last = end.range.first;
    return end.kind == TokenKind::address && end.range.is_single() && !text.starts_with('/');
  }
  const std::string_view digits = run_of(after_dash, is_digit);
  after_dash.remove_prefix(digits.size());
  const auto octet = whole_number(digits);
  // With spaces, a number alone may be the end or a count, and only dots make it an address.
  if (spaced) return !octet || *octet > 255 || !(after_dash.empty() || after_dash[0] == '.');
  text = after_dash;
  if (!octet || *octet > 255 || !range.first.is_v4()) return false;
  range.last = net::Address{0, (range.first.low & ~std::uint64_t{0xff}) | *octet};
  return !continues_word(text) && !text.starts_with('.') && !text.starts_with('/');
}

// A netmask that follows with no slash. No sender has an address that could be taken for one.
bool take_netmask(std::string_view& text, WrittenRange& range) {
  std::string_view rest = text;
  skip_any(rest, " \t,;|\"'");
  if (skip_text(rest, "netmask") || skip_text(rest, "mask")) skip_any(rest, " \t=:");
  const ListToken mask = take_address(rest);
  if (mask.kind != TokenKind::address || !mask.range.is_single() || !mask.range.first.is_v4() ||
      rest.starts_with('/') || rest.starts_with('-')) {
    return true;
  }
  const auto top = mask.range.first.low >> 24 & 0xff;
  if (top != 0 && top < 240) return true;
  text = rest;
  const bool everything = range.first == net::Address::v4(0) && mask.range.first == range.first;
  const auto length = top == 0 && !everything ? wildcard_length(mask.range.first)
                                              : netmask_length(mask.range.first);
  if (length) range.bits = *length + kV4Offset;
  return length.has_value();
}

// What makes an address a prefix or a range, or gives it a port. False if that is malformed.
bool take_suffix(std::string_view& text, ListToken& token) {
  WrittenRange& range = token.range;
  if (range.bits) return !text.starts_with('/') && !text.starts_with('-');
  if (text.starts_with("]/") || text.starts_with("]:")) text.remove_prefix(1);
  if (text.size() > 1 && text[0] == ':' && is_digit(text[1]) &&
      !starts_with_address(text.substr(1))) {
    text.remove_prefix(1 + run_of(text.substr(1), is_digit).size());
    if (!skip_text(text, "/udp")) skip_text(text, "/tcp");
    return true;
  }
  std::string_view rest = text;
  skip_any(rest, " ");
  if (rest.starts_with("//") || rest.starts_with("->")) return true;
  if (skip_text(rest, "/")) {
    text = rest;
    return take_length(text, !token.text.contains(':'), range);
  }
  skip_any(rest, " \t");
  if (skip_text(rest, "-") || skip_text(rest, "..")) {
    if (text.starts_with('\t')) {
      skip_any(rest, "\t");
      if (!starts_with_address(rest)) return true;  // an empty cell
    }
    return take_range_end(text, rest, range);
  }
  return !range.first.is_v4() || take_netmask(text, range);
}

void skip_word(std::string_view& text) {
  text.remove_prefix(run_of(text, [](char c) {
                       return is_letter(c) || is_digit(c) ||
                              (c != '#' && !kPadding.contains(c) && !kSeparators.contains(c));
                     }).size());
}

}  // namespace

std::optional<ListToken> take_token(std::string_view& text) {
  skip_any(text, kPadding);
  if (text.empty() || text.starts_with('#') || text.starts_with("//")) return std::nullopt;
  const std::string_view start = text;
  ListToken token = take_address(text);
  if (token.kind == TokenKind::address && !take_suffix(text, token)) token.kind = TokenKind::broken;
  if (token.kind == TokenKind::word && kSeparators.contains(text[0])) {
    // A colon before a space belongs to a sentence.
    if (!text.starts_with(": ") && !text.starts_with(":\t")) token.kind = TokenKind::separator;
    text.remove_prefix(1);
  } else if (token.kind == TokenKind::broken ||
             (token.kind == TokenKind::word && !skip_text(text, "->"))) {
    skip_word(text);
  }
  token.text = start.substr(0, start.size() - text.size());
  return token;
}

std::string_view take_word(std::string_view& text) {
  text = trim(text);
  bool quoted = false;
  bool escaped = false;
  const std::string_view word = run_of(text, [&](char c) {
    if (c == '"' && !escaped) quoted = !quoted;
    escaped = c == '\\' && !escaped;
    return quoted || (c != ' ' && c != '\t');
  });
  text.remove_prefix(word.size());
  return word;
}

bool starts_with_address(std::string_view text) {
  skip_any(text, kPadding);
  return take_address(text).is_like_address();
}

bool mentions_address(std::string_view text) {
  while (const auto token = take_token(text)) {
    if (token->is_like_address()) return true;
  }
  return false;
}

std::optional<int> netmask_length(net::Address mask) {
  const auto bits = static_cast<std::uint32_t>(mask.low);
  const int ones = std::countl_one(bits);
  if (!mask.is_v4() || ones != std::popcount(bits)) return std::nullopt;
  return ones;
}

std::optional<std::uint64_t> whole_number(std::string_view text) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc{} || end != text.end()) return std::nullopt;
  return number;
}

}  // namespace sipsieve::lists
