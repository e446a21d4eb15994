#pragma once

#include <optional>
#include <string_view>

#include "sip/search.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::sip {

// Takes the first header off `headers`, with the lines that continue it. Empty at the body.
inline std::string_view take_header(std::string_view& headers) {
  if (headers.empty() || headers.front() == '\r' || headers.front() == '\n') return {};
  const char* const end = headers.end();
  const char* next = headers.begin();
  do {
    next = find_any<'\n'>(next, end);
    if (next < end) ++next;
  } while (next < end && is_blank(*next));
  const std::string_view header{headers.begin(), next};
  headers = {next, end};
  return header;
}

// The trimmed value, if the header has this name or, with `compact`, just its first letter. Else a
// view with no data: g++ passes an optional through memory, which stalls the processor.
[[gnu::always_inline]] inline std::string_view value_if(std::string_view header,
                                                        std::string_view name,
                                                        bool compact = false) {
  std::size_t at = starts_ignoring_case(header, name) ? name.size() : compact ? 1 : header.size();
  while (at < header.size() && is_blank(header[at])) ++at;
  if (at == header.size() || header[at] != ':') return {};
  return trim(header.substr(at + 1));
}

constexpr bool is_found(std::string_view value) { return value.data() != nullptr; }

inline std::string_view contact_in(std::string_view header) {
  return (header.front() | 0x20) == 'm' ? value_if(header, "m") : value_if(header, "Contact");
}

}  // namespace sipsieve::sip
