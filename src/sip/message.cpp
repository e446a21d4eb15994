#include "sipsieve/sip/message.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "sip/search.hpp"

namespace sipsieve::sip {
namespace {

constexpr std::array<std::pair<std::string_view, char>, 19> kCompactForms{{
    {"Content-Length", 'l'},
    {"From", 'f'},
    {"To", 't'},
    {"Via", 'v'},
    {"Contact", 'm'},
    {"Call-ID", 'i'},
    {"Accept-Contact", 'a'},
    {"Allow-Events", 'u'},
    {"Content-Encoding", 'e'},
    {"Content-Type", 'c'},
    {"Event", 'o'},
    {"Identity", 'y'},
    {"Refer-To", 'r'},
    {"Referred-By", 'b'},
    {"Reject-Contact", 'j'},
    {"Request-Disposition", 'd'},
    {"Session-Expires", 'x'},
    {"Subject", 's'},
    {"Supported", 'k'},
}};

// The full name and the compact letter, from either. The letter is 0 if there is none.
std::pair<std::string_view, char> header_forms(std::string_view name) {
  for (const auto& [full, letter] : kCompactForms) {
    if (name.size() == 1 ? ascii_lower(name[0]) == letter : equal_ignoring_case(name, full)) {
      return {full, letter};
    }
  }
  return {name, 0};
}

const char* end_of_word(const char* at, const char* end) {
  return find_byte(at, end, [](auto bytes) { return (bytes <= ' ') | (bytes > '~'); });
}

// Whether the text is this word of letters, in any case.
template <std::size_t kSize>
bool is_word(std::string_view text, const char (&word)[kSize]) {
  if (text.size() + 1 != kSize) return false;
  unsigned differences = 0;
#pragma GCC unroll 8
  for (std::size_t i = 0; i + 1 < kSize; ++i) differences |= (text[i] | 0x20) ^ word[i];
  return differences == 0;
}

Method classify(std::string_view name) {
  if (is_word(name, "register")) return Method::register_;
  return is_word(name, "invite") ? Method::invite : Method::other;
}

bool read_status(std::string_view text, Message& message) {
  text = trim(text);
  if (text.empty() || !is_digit(text[0])) return false;
  const auto digits = std::ranges::find_if_not(text, is_digit) - text.begin();
  if (digits == 3) message.status = (text[0] - '0') * 100 + (text[1] - '0') * 10 + (text[2] - '0');
  return true;
}

// `text` follows the method. Either the version or the scheme may be missing or wrong.
bool read_target(std::string_view text, Message& message) {
  constexpr std::string_view kVersion = " SIP/2.0";
  if (text.ends_with(kVersion)) {
    text.remove_suffix(kVersion.size());
    message.request_uri = trim(text);
    return true;
  }
  text = trim(text);
  const std::size_t blank = text.find_last_of(" \t");
  message.request_uri = trim(text.substr(0, blank));
  if (message.method_name.contains(':')) return false;  // a header, from the middle of a message
  return message.method != Method::other || starts_ignoring_case(text.substr(blank + 1), "SIP/") ||
         starts_ignoring_case(text, "sip:") || starts_ignoring_case(text, "sips:");
}

}  // namespace

Message scan(std::string_view payload) {
  Message message;
  const char* const end = payload.end();
  const char* const start = std::find_if(
      payload.begin(), end, [](char c) { return static_cast<unsigned char>(c) > ' '; });
  const char* const blank = end_of_word(start, end);
  if (blank == end || !is_blank(*blank)) return message;

  const char* line_end = find_any<'\n'>(blank, end);
  const char* const rest = line_end == end ? end : line_end + 1;
  if (line_end[-1] == '\r') --line_end;
  const std::string_view word{start, blank};
  const std::string_view after{blank + 1, line_end};
  if (word.size() > 3 && word[3] == '/' && starts_ignoring_case(word, "SIP")) {
    const bool is_via = word.substr(4).contains('/');  // from the middle of a message
    if (!is_via && read_status(after, message)) message.kind = Kind::response;
  } else {
    message.method = classify(word);
    message.method_name = word;
    if (read_target(after, message)) message.kind = Kind::request;
  }
  message.start_line = {start, line_end};
  message.rest = {rest, end};
  if (message.kind == Kind::not_sip) message = {};
  return message;
}

std::optional<std::string_view> Message::header(std::string_view name) const {
  return HeaderValues{*this, name}.next();
}

HeaderValues::HeaderValues(const Message& message, std::string_view name) : rest_(message.rest) {
  std::tie(name_, compact_) = header_forms(name);
}

std::optional<std::string_view> HeaderValues::next() {
  if (name_.empty()) return std::nullopt;
  const char* const end = rest_.end();
  const char* const value = find_header(rest_.begin(), end, name_, compact_);
  if (value == nullptr) return std::nullopt;
  const char* next_line = value;
  do {
    next_line = find_any<'\n'>(next_line, end);
    if (next_line < end) ++next_line;
  } while (next_line < end && is_blank(*next_line));
  rest_ = {next_line, end};
  return trim({value, next_line});
}

}  // namespace sipsieve::sip
