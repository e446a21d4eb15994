#pragma once

#include <string>
#include <string_view>

#include "config/read/fault_list.hpp"
#include "sipsieve/base/result.hpp"

namespace sipsieve::config {

// A file in a form in which ASCII characters are single bytes, with what is needed to turn it back
// into the very bytes it came from.
struct NarrowText {
  static Result<NarrowText> from_bytes(std::string_view bytes);
  Result<std::string> to_bytes() const;

  std::string text;                     // UTF-8 where the file was wide; else its own bytes
  std::string_view mark;                // the byte-order mark, if it had one
  const char* wide_encoding = nullptr;  // iconv's name
};

bool is_utf8(std::string_view text);

// Keeps what is valid UTF-8, and reads every other byte as Windows-1252.
std::string as_utf8(std::string text);

// decode_text for TOML and JSON, with a warning where the guess at a code page decides a value.
Result<std::string> decode_document(std::string_view bytes, FaultList& report);

}  // namespace sipsieve::config
