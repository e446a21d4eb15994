#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace sipsieve::config {

// One fault in one file. All text is printable().
struct Diagnostic {
  std::string file;
  std::uint32_t line = 0;  // 0: the file as a whole
  std::string key;         // dotted; may be empty
  std::string message;

  bool operator==(const Diagnostic&) const = default;
};
using Diagnostics = std::vector<Diagnostic>;

std::string to_string(const Diagnostic& diagnostic);    // file:line: key: message
std::string to_string(const Diagnostics& diagnostics);  // one a line, with no final newline

}  // namespace sipsieve::config
