#include "config/read/toml_syntax.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/read/words.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr int kMostKeyParts = 16;
constexpr int kDeepestBrackets = 16;

bool is_quote(char c) { return c == '"' || c == '\''; }
bool is_line_end(char c) { return c == '\n' || c == '\r'; }

std::string stray_character(std::string_view text) {
  constexpr std::string_view kCurlyQuotes = "“”‘’„‚«»";
  constexpr std::string_view kOddSpaces = "\u00a0\u202f\u2009\u200b\u3000\ufeff";
  constexpr std::string_view kDashes = "\u2013\u2014\u2212";
  std::string_view rest = text.substr(1);
  const auto tail = take_while(rest, [](char c) { return (c & 0xc0) == 0x80; });
  const std::string_view character = text.substr(0, 1 + tail.size());
  if (kCurlyQuotes.contains(character)) {
    return fmt::format("curly quotes ({}) are not TOML: type straight quotes (\")", character);
  }
  if (kOddSpaces.contains(character)) {
    return "a no-break or invisible space is not TOML: type an ordinary space";
  }
  if (kDashes.contains(character)) {
    return fmt::format("a typographic dash ({}) is not TOML: type a hyphen (-)", character);
  }
  return fmt::format("\"{}\" may only stand inside straight quotes or a comment", character);
}

// The line with its strings emptied and its comment cut off.
std::string without_strings(std::string_view line) {
  std::string out;
  while (!line.empty() && line.front() != '#') {
    out += line.front();
    line.remove_prefix(is_quote(line.front()) ? string_length(line) : 1);
  }
  return out;
}

std::string_view grouped_number_in(std::string_view text) {
  while (!text.empty()) {
    take_while(text, [](char c) { return !is_digit(c); });
    const auto number = take_while(text, [](char c) { return is_digit(c) || c == ','; });
    if (has_grouped_digits(number)) return number.substr(0, number.find_last_not_of(',') + 1);
  }
  return {};
}

// [devices."+4930123"] for [devices.+4930123]. Nothing for any other kind of line.
std::optional<std::string> header_with_quotes(std::string_view line) {
  if (!line.starts_with('[') || !line.ends_with(']')) return std::nullopt;
  line = line.substr(1, line.size() - 2);
  if (line.find_first_of("[]\"'") != std::string_view::npos) return std::nullopt;
  const auto is_odd = [](char c) { return !is_bare_key_char(c) && c != '.'; };
  const std::size_t dot = line.find('.');
  if (dot == std::string_view::npos) return std::nullopt;
  const std::string_view table = trim(line.substr(0, dot));
  std::string_view name = trim(line.substr(dot + 1));
  if (std::ranges::any_of(table, is_odd) || std::ranges::none_of(name, is_odd)) return std::nullopt;
  // A last key such as per_second is the table's own. Host names have no underscore.
  std::string_view rest;
  if (const std::size_t last = name.rfind('.'); last != std::string_view::npos) {
    const std::string_view key = name.substr(last);
    if (key.contains('_') && std::ranges::none_of(key, is_odd)) rest = key;
  }
  name.remove_suffix(rest.size());
  return fmt::format("[{}.\"{}\"{}]", table, printable(name), rest);
}

// toml++ looks past a backslash that ends a line for white space, where not all of Unicode is safe.
bool continues_with_unicode(std::string_view string) {
  if (!string.starts_with(R"(""")")) return false;
  for (std::size_t at = string.find('\\'); at != std::string_view::npos; at = string.find('\\')) {
    string.remove_prefix(at + 1);
    const std::size_t next = string.find_first_not_of(" \t\n");
    if (next != std::string_view::npos && !is_ascii(string[next])) return true;
    if (string.starts_with('\\')) string.remove_prefix(1);
  }
  return false;
}

// toml++ assumes that a key follows the brackets that open a table header.
bool lacks_table_name(std::string_view header) {
  header.remove_prefix(header.starts_with("[[") ? 2 : 1);
  take_while(header, [](char c) { return c == ' ' || c == '\t'; });
  if (header.empty()) return true;
  return is_ascii(header.front()) && !is_bare_key_char(header.front()) && !is_quote(header.front());
}

}  // namespace

std::string_view line_of(std::string_view text, std::uint32_t line) {
  for (; line > 1 && !text.empty(); --line) {
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  return text.substr(0, text.find('\n'));
}

std::size_t string_length(std::string_view text) {
  const char quote = text.front();
  const bool long_form = text.size() > 2 && text[1] == quote && text[2] == quote;
  const std::string_view delimiter = text.substr(0, long_form ? 3 : 1);
  for (std::size_t at = delimiter.size(); at < text.size(); ++at) {
    if (text[at] == quote && text.substr(at).starts_with(delimiter)) {
      // The long form may end in one or two quotes of its own.
      const std::size_t run_end = std::min(text.find_first_not_of(quote, at), text.size());
      return long_form ? std::min(run_end, at + 5) : at + 1;
    }
    if (!long_form && is_line_end(text[at])) return at;
    if (quote == '"' && text[at] == '\\' && at + 1 < text.size() && !is_line_end(text[at + 1]))
      ++at;
  }
  return text.size();
}

std::optional<SyntaxError> find_unsafe_text(std::string_view text) {
  int dots = 0;
  int depth = 0;
  bool in_statement = false;
  std::string_view left = text;
  const auto here = [&](std::string message) {
    const auto lines = std::ranges::count(text.substr(0, text.size() - left.size()), '\n');
    return SyntaxError{static_cast<std::uint32_t>(lines + 1), std::move(message)};
  };
  while (!left.empty()) {
    const char c = left.front();
    std::size_t length = 1;
    if (!is_ascii(c)) return here(stray_character(left));
    if (c == '#') {
      length = std::min(left.find('\n'), left.size());
    } else if (is_quote(c)) {
      length = string_length(left);
      if (continues_with_unicode(left.substr(0, length))) {
        return here("only an ASCII character may follow a backslash");
      }
    } else if (c == '[' || c == '{') {
      if (c == '[' && !in_statement && lacks_table_name(left)) {
        return here("expected a table name after [");
      }
      if (++depth > kDeepestBrackets) return here("brackets are nested too deeply");
    } else if (c == ']' || c == '}') {
      depth = std::max(depth - 1, 0);
    } else if (c == '.' && ++dots >= kMostKeyParts) {
      return here("a key has too many parts");
    }
    if (c == '\n' || c == ',' || c == '=') dots = 0;
    if (c != ' ' && c != '\t') in_statement = c != '\n' || depth > 0;
    left.remove_prefix(length);
  }
  return std::nullopt;
}

std::string ambiguous_number(std::string_view typed) {
  return fmt::format(
      "{} is ambiguous: write a number with no thousands separator, as in 1000 or 1.5",
      in_quotes(typed));
}

std::string explain(std::string_view line, std::string_view description) {
  const std::string bare = without_strings(line);
  if (const auto quoted = header_with_quotes(trim(line.substr(0, line.find('#'))))) {
    return "a name with other characters than letters, digits, - and _ needs quotes: " + *quoted;
  }
  if (const auto number = grouped_number_in(bare); !number.empty()) {
    return ambiguous_number(number);
  }
  if (description.contains("cannot redefine")) {
    return key_of(line).empty() ? "this table is defined twice: move its keys into the first"
                                : "this key is set twice";
  }
  if (line.contains("”") || line.contains("’")) return stray_character("”");
  if (description.contains("escape sequence")) {
    return R"(a backslash in double quotes starts an escape: use single quotes, as in '\d+')";
  }
  const std::string_view start = trim(bare);
  if (start.starts_with("```")) return std::string{kMarkdownFence};
  if (start.starts_with(';') || start.starts_with("//")) return "a comment starts with #";
  const std::size_t equals = bare.find('=');
  const std::string_view value =
      equals == std::string::npos ? "" : trim(std::string_view{bare}.substr(equals + 1));
  if (equals != std::string::npos && value.empty()) return "expected a value after =";
  // The parser would quote some of the value, which may be a secret.
  if (!value.empty() && !value.contains('{') && std::ranges::none_of(value, is_quote)) {
    if (is_letter(value.front())) {
      return "text must be in quotes; only numbers, true and false stand without";
    }
    return R"(expected a plain number, true or false, or text in quotes such as "10s")";
  }
  return "not valid TOML: " + std::string{description.substr(description.find(": ") + 2)};
}

std::string_view key_of(std::string_view line) {
  line = trim(line);
  const auto key = take_while(line, [](char c) { return is_bare_key_char(c) || c == '.'; });
  return trim(line).starts_with('=') ? key : "";
}

bool is_whole_statement(std::string_view line) {
  const std::string bare = without_strings(line);
  const auto count = [&](char c) { return std::ranges::count(bare, c); };
  return !trim(bare).empty() && !trim(bare).starts_with('[') && count('[') == count(']') &&
         count('{') == count('}') && !line.contains(R"(""")") && !line.contains("'''");
}

}  // namespace sipsieve::config
