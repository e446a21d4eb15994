#include "sipsieve/config/edit/masking.hpp"

#include <vector>

#include "config/edit/toml_layout.hpp"

namespace sipsieve::config {
namespace {

constexpr std::string_view kMask = "#(in force after an upgrade) ";

// With its line end.
std::string_view take_line(std::string_view& text) {
  std::size_t end = text.find_first_of("\r\n");
  if (end != std::string_view::npos && text.substr(end).starts_with("\r\n")) ++end;
  const std::string_view line = text.substr(0, end == std::string_view::npos ? end : end + 1);
  text.remove_prefix(line.size());
  return line;
}

bool is_in_new_table(const KeyPath& path) {
  if (path.size() > 2 && path[0] == "devices") return path[2] == "tenant";
  return !path.empty() && (path[0] == "failures" || path[0] == "tenant");
}

// Blank lines inside the section belong to it, or an edit might put a new table in its middle.
std::vector<Span> new_table_spans(std::string_view text) {
  std::vector<Span> spans;
  bool inside = false;
  for (const LayoutEntry& entry : Layout::of(text).entries) {
    if (entry.kind == LayoutEntry::Kind::member) continue;
    const bool belongs = is_in_new_table(entry.path);
    if (belongs && !inside) spans.push_back(entry.lines);
    if (belongs) spans.back().end = entry.lines.end;
    inside = belongs;
  }
  return spans;
}

}  // namespace

std::string mask_new_tables(std::string_view text) {
  if (!text.contains("failures") && !text.contains("tenant")) return std::string{text};
  std::string masked;
  std::size_t done = 0;
  for (const Span& span : new_table_spans(text)) {
    masked += text.substr(done, span.begin - done);
    for (std::string_view rest = span.of(text); !rest.empty();) {
      masked.append(kMask).append(take_line(rest));
    }
    done = span.end;
  }
  return masked.append(text.substr(done));
}

std::string unmask_new_tables(std::string_view text) {
  if (!text.contains(kMask)) return std::string{text};
  std::string plain;
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    plain += line.substr(line.starts_with(kMask) ? kMask.size() : 0);
  }
  return plain;
}

}  // namespace sipsieve::config
