#include "sipsieve/sip/digest_auth.hpp"

#include <algorithm>

#include "sip/header_lines.hpp"

namespace sipsieve::sip {
namespace {

std::string_view digest_value(std::string_view header, Kind kind) {
  const bool asks = kind == Kind::response;
  if ((header.front() | 0x20) == 'p') {
    return asks ? value_if(header, "Proxy-Authenticate") : value_if(header, "Proxy-Authorization");
  }
  return asks ? value_if(header, "WWW-Authenticate") : value_if(header, "Authorization");
}

struct DigestParameter {
  std::string_view name;
  std::string_view value;  // without quotes
};

DigestParameter take_digest_parameter(std::string_view& text) {
  const char* const end = text.end();
  const char* at = find_any<'=', ','>(text.begin(), end);
  DigestParameter found{trim({text.begin(), at}), {}};
  if (at < end && *at == '=') {
    const char* start = std::find_if(at + 1, end, [](char c) { return c > ' '; });
    if (start < end && *start == '"') {
      at = find_any<'"', '\\'>(++start, end);
      while (end - at > 1 && *at == '\\') at = find_any<'"', '\\'>(at + 2, end);
      found.value = {start, at};
      at += at < end ? 1 : 0;
    } else {
      at = find_any<','>(start, end);
      found.value = trim({start, at});
    }
  }
  // Some servers take a parameter that no comma precedes.
  text = {at < end && *at == ',' ? at + 1 : at, end};
  return found;
}

bool is_named(const DigestParameter& parameter, std::string_view name) {
  return parameter.name.size() == name.size() && starts_ignoring_case(parameter.name, name);
}

}  // namespace

bool is_digest_header(std::string_view header, Kind kind) {
  return is_found(digest_value(header, kind));
}

std::optional<DigestFields> DigestReader::next() {
  if (parameters_.empty() && !open_next_header()) return std::nullopt;
  while (!parameters_.empty()) {
    const DigestParameter found = take_digest_parameter(parameters_);
    if (is_named(found, "response")) fields_.has_response |= !found.value.empty();
    if (is_named(found, "stale")) fields_.stale = equal_ignoring_case(found.value, "true");
    std::string_view* field = is_named(found, "username") ? &fields_.username
                              : is_named(found, "realm")  ? &fields_.realm
                              : is_named(found, "nonce")  ? &fields_.nonce
                                                          : nullptr;
    if (field == nullptr) continue;
    const DigestFields before = fields_;
    const bool repeated = !field->empty();
    *field = found.value;
    if (!repeated) continue;
    if (parameters_.empty()) parameters_ = ",";  // so that the new value is given too
    return before;
  }
  return fields_;
}

bool DigestReader::open_next_header() {
  for (std::string_view line = take_header(headers_); !line.empty(); line = take_header(headers_)) {
    const auto value = digest_value(line, kind_);
    if (!is_found(value)) continue;
    // After the scheme.
    parameters_ = {std::ranges::find_if(value, [](char c) { return c <= ' '; }), value.end()};
    fields_ = {};
    return true;
  }
  return false;
}

}  // namespace sipsieve::sip
