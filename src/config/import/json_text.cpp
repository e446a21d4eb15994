#include "config/import/json_text.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>

#include "config/files/encoding.hpp"
#include "config/read/toml_syntax.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

// Copying and comparing a value recurse, though parsing it does not.
constexpr int kDeepestValue = 64;

bool is_deeper_than(const nlohmann::json& value, int depth) {
  if (!value.is_structured()) return false;
  return depth == 0 || std::any_of(value.begin(), value.end(), [depth](const auto& inner) {
           return is_deeper_than(inner, depth - 1);
         });
}

// Leaves out the text that the parser last read, which may be a password.
std::string json_fault(std::string_view line, std::string_view description) {
  if (line.contains("“") || line.contains("”")) {
    return "curly quotes are not JSON: type straight quotes (\")";
  }
  line = trim(line);
  if (line.starts_with("```")) return std::string{kMarkdownFence};
  if (line.starts_with("//") || line.starts_with("/*") || line.starts_with('#')) {
    return "JSON has no comments: delete this line";
  }
  if (description.contains("unexpected '}'; expected string") ||
      description.contains("unexpected ']'; expected '['")) {
    return "not valid JSON: delete the comma before this closing bracket";
  }
  if (description.contains("invalid literal")) {
    return "not valid JSON: expected a number, true, false, null or text in double quotes";
  }
  const std::size_t dash = description.find(" - ");
  if (dash == std::string_view::npos) return "not valid JSON";
  description.remove_prefix(dash + 3);
  return "not valid JSON: " + std::string{description.substr(0, description.find("; last read"))};
}

}  // namespace

std::vector<nlohmann::json> parse_json_values(std::string_view bytes, FaultList& report) {
  const auto decoded = decode_document(bytes, report);
  if (!decoded) {
    report.error(0, "", decoded.error());
    return {};
  }
  const std::string& text = *decoded;
  std::vector<nlohmann::json> values;
  std::istringstream stream{text};
  try {
    while (!(stream >> std::ws).eof()) stream >> values.emplace_back();
  } catch (const nlohmann::json::exception& error) {
    stream.clear();
    const auto read = static_cast<std::size_t>(stream.tellg());
    const auto line = static_cast<std::uint32_t>(
        std::ranges::count(std::string_view{text}.substr(0, read - 1), '\n') + 1);
    report.error(line, "", json_fault(line_of(text, line), error.what()));
    return {};
  }
  if (values.empty()) report.error(0, "", "is empty");
  if (std::ranges::any_of(values, [](const auto& v) { return is_deeper_than(v, kDeepestValue); })) {
    report.error(0, "", "is nested too deeply");
    return {};
  }
  return values;
}

}  // namespace sipsieve::config
