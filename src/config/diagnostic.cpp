#include "sipsieve/config/diagnostic.hpp"

#include <fmt/core.h>

namespace sipsieve::config {

std::string to_string(const Diagnostic& diagnostic) {
  std::string out = diagnostic.file;
  if (diagnostic.line != 0) out += fmt::format(":{}", diagnostic.line);
  for (const std::string& part : {diagnostic.key, diagnostic.message}) {
    if (!part.empty()) out += out.empty() ? part : ": " + part;
  }
  return out;
}

std::string to_string(const Diagnostics& diagnostics) {
  std::string out;
  for (const Diagnostic& diagnostic : diagnostics) {
    if (!out.empty()) out += '\n';
    out += to_string(diagnostic);
  }
  return out;
}

}  // namespace sipsieve::config
