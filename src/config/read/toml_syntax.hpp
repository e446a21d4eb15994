#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// Syntax errors in an operator's words.
namespace sipsieve::config {

inline constexpr std::string_view kMarkdownFence =
    "``` is Markdown from a pasted example: delete this line";

struct SyntaxError {
  std::uint32_t line = 0;
  std::string message;
};

// Counted from 1, without its line end; empty past the last.
std::string_view line_of(std::string_view text, std::uint32_t line);

// The length of the string that starts `text` with either quote, or of its line if it is unclosed.
std::size_t string_length(std::string_view text);

// What toml++ must not be given: keys nested deeply enough to overflow its stack, and stray
// characters, for some of which its behaviour is undefined.
std::optional<SyntaxError> find_unsafe_text(std::string_view text);

// Names the likely cause where the parser's `description` gives only the symptom.
std::string explain(std::string_view line, std::string_view description);
std::string ambiguous_number(std::string_view typed);

std::string_view key_of(std::string_view line);  // empty unless it reads `key = ...`
bool is_whole_statement(std::string_view line);

}  // namespace sipsieve::config
