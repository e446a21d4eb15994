#include "sipsieve/sip/fields.hpp"

#include <algorithm>
#include <limits>

#include "sip/search.hpp"

namespace sipsieve::sip {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

// The closing quote of the string that opens at `open`.
std::size_t closing_quote(std::string_view text, std::size_t open) {
  for (std::size_t at = open + 1; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] == '"') return at;
  }
  return kNowhere;
}

// Takes what comes before the first `separator` outside quotes and angle brackets.
std::string_view take_until(std::string_view& text, char separator) {
  std::size_t at = 0;
  while (at < text.size() && text[at] != separator) {
    if (text[at] == '"') {
      at = closing_quote(text, at);
    } else if (text[at] == '<') {
      at = text.find('>', at);
    }
    at = at == kNowhere ? text.size() : at + 1;
  }
  const std::string_view taken = text.substr(0, at);
  text.remove_prefix(std::min(at + 1, text.size()));
  return trim(taken);
}

std::string_view before_any(std::string_view text, std::string_view stops) {
  return {text.begin(), std::ranges::find_first_of(text, stops)};
}

}  // namespace

Uri parse_uri(std::string_view text) {
  Uri uri;
  text = trim(text);
  const std::size_t colon = text.find(':');
  if (colon == kNowhere) return uri;
  uri.scheme = text.substr(0, colon);
  text.remove_prefix(colon + 1);
  if (!equal_ignoring_case(uri.scheme, "sip") && !equal_ignoring_case(uri.scheme, "sips")) {
    if (equal_ignoring_case(uri.scheme, "tel")) uri.user = before_any(text, ";");
    return uri;
  }
  if (const std::size_t at = text.find('@'); at != kNowhere) {
    uri.user = before_any(text.substr(0, at), ":");
    text.remove_prefix(at + 1);
  }
  const HostPort place = parse_host_port(before_any(text, ";?"));
  uri.host = place.host;
  uri.port = place.port;
  return uri;
}

HostPort parse_host_port(std::string_view text) {
  text = trim(text);
  std::string_view host = before_any(text, ":");
  std::size_t taken = host.size();
  if (const std::size_t close = text.find(']'); text.starts_with('[') && close != kNowhere) {
    host = text.substr(1, close - 1);
    taken = close + 1;
  } else if (text.find(':') != text.rfind(':')) {
    return {text, {}};
  }
  const std::size_t colon = text.find(':', taken);
  return {trim(host), colon == kNowhere ? std::string_view{} : trim(text.substr(colon + 1))};
}

std::optional<NameAddress> parse_name_address(std::string_view value) {
  value = trim(value);
  std::size_t open = before_any(value, "\"<;").size();
  if (open == value.size() || value[open] == ';') {
    return NameAddress{{}, trim(value.substr(0, open)), value.substr(open)};
  }
  if (value[open] == '"') open = value.find('<', closing_quote(value, open));
  const std::size_t close = value.find('>', open);
  if (close == kNowhere) return std::nullopt;
  return NameAddress{trim(value.substr(0, open)), trim(value.substr(open + 1, close - open - 1)),
                     value.substr(std::min(value.find(';', close), value.size()))};
}

std::optional<std::string_view> parameter(std::string_view parameters, std::string_view name) {
  while (!parameters.empty()) {
    std::string_view value = take_until(parameters, ';');
    if (!equal_ignoring_case(take_until(value, '='), name)) continue;
    value = trim(value);
    const bool quoted = value.size() > 1 && value.starts_with('"') && value.ends_with('"');
    return quoted ? value.substr(1, value.size() - 2) : value;
  }
  return std::nullopt;
}

std::string_view take_item(std::string_view& list) { return take_until(list, ','); }

std::optional<std::uint32_t> parse_number(std::string_view digits) {
  constexpr std::uint64_t kLargest = std::numeric_limits<std::uint32_t>::max();
  if (digits.empty()) return std::nullopt;
  std::uint64_t number = 0;
  for (const char digit : digits) {
    if (!is_digit(digit)) return std::nullopt;
    number = std::min(number * 10 + (digit - '0'), kLargest);
  }
  return static_cast<std::uint32_t>(number);
}

std::string_view tag(const Message& message, Party party) {
  const auto value = message.header(party == Party::from ? "From" : "To");
  const auto address = value.and_then(parse_name_address);
  return address ? parameter(address->parameters, "tag").value_or("") : "";
}

std::optional<CSeq> cseq(const Message& message) {
  const std::string_view value = message.header("CSeq").value_or("");
  const std::string_view digits = before_any(value, " \t\r\n");
  const auto number = parse_number(digits);
  const std::string_view method = trim(value.substr(digits.size()));
  if (!number || method.empty()) return std::nullopt;
  return CSeq{*number, method};
}

}  // namespace sipsieve::sip
