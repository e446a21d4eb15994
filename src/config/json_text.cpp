#include "json_text.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>

#include "toml_syntax.hpp"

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
  const std::size_t dash = description.find(" - ");
  if (dash == std::string_view::npos) return "not valid JSON";
  description.remove_prefix(dash + 3);
  return "not valid JSON: " + std::string{description.substr(0, description.find("; last read"))};
}

}  // namespace

std::vector<nlohmann::json> parse_json_values(const std::string& text, Report& report) {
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
