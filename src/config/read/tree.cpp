#include "config/read/tree.hpp"

#include <limits>
#include <nlohmann/json.hpp>

#include "config/read/toml_syntax.hpp"
#include "config/read/tree_data.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

// Each retry parses the text again.
constexpr std::size_t kMostBytesReparsed = std::size_t{8} << 20;
constexpr int kMostSyntaxErrors = 50;
constexpr int kDeepestJson = 8;

// Fails with the first fault. The parser is shown only the lines before any that is unsafe for it.
std::expected<toml::table, SyntaxError> parse_toml(std::string_view text) {
  const auto unsafe = find_unsafe_text(text);
  if (unsafe) text = {text.begin(), line_of(text, unsafe->line).begin()};
  try {
    toml::table table = toml::parse(text);
    if (unsafe) return std::unexpected(*unsafe);
    return table;
  } catch (const toml::parse_error& error) {
    if (unsafe && error.description().contains("end-of-file")) return std::unexpected(*unsafe);
    const std::uint32_t line = error.source().begin.line;
    return std::unexpected(SyntaxError{line, explain(line_of(text, line), error.description())});
  }
}

// Blanks a faulty line that is a whole statement, so that the faults after it are found too.
bool blank_statement(std::string& text, std::string_view line) {
  const auto start = static_cast<std::size_t>(line.data() - text.data());
  if (!is_whole_statement(line) || !parse_toml(std::string_view{text}.substr(0, start))) {
    return false;
  }
  text.erase(start, line.size());
  return true;
}

// Keeps the statements before the one that holds a faulty line.
void read_up_to(std::string_view line, TreeData& data) {
  std::string_view text{data.text.data(), line.begin()};
  for (std::size_t spent = 0; !text.empty() && spent < kMostBytesReparsed; spent += text.size()) {
    if (auto table = parse_toml(text)) {
      data.table = std::move(*table);
      data.root = &data.table;
      return;
    }
    text.remove_suffix(1);
    text = text.substr(0, text.rfind('\n') + 1);
  }
}

// Calls `put` with the value as TOML holds it.
template <typename Put>
void convert_json(const nlohmann::json& value, const std::string& path, int depth,
                  FaultList& report, Put put);

toml::table json_table(const nlohmann::json& object, const std::string& path, int depth,
                       FaultList& report) {
  toml::table table;
  for (const auto& member : object.items()) {
    convert_json(member.value(), path.empty() ? member.key() : path + "." + member.key(), depth + 1,
                 report, [&](auto node) { table.insert(member.key(), std::move(node)); });
  }
  return table;
}

toml::array json_list(const nlohmann::json& list, const std::string& path, int depth,
                      FaultList& report) {
  toml::array array;
  for (const auto& item : list) {
    convert_json(item, fmt::format("{}{}{}", path, path.empty() ? "" : ".", array.size()),
                 depth + 1, report, [&](auto node) { array.push_back(std::move(node)); });
  }
  return array;
}

template <typename Put>
void convert_json(const nlohmann::json& value, const std::string& path, int depth,
                  FaultList& report, Put put) {
  const bool overflows =
      value.is_number_unsigned() &&
      value.get<std::uint64_t>() > std::uint64_t{std::numeric_limits<std::int64_t>::max()};
  if (depth > kDeepestJson) {
    report.error(0, path, "is nested too deeply");
  } else if (value.is_object()) {
    put(json_table(value, path, depth, report));
  } else if (value.is_array()) {
    put(json_list(value, path, depth, report));
  } else if (value.is_string()) {
    put(value.get<std::string>());
  } else if (value.is_boolean()) {
    put(value.get<bool>());
  } else if (value.is_number_float() || overflows) {
    put(value.get<double>());
  } else if (value.is_number()) {
    put(value.get<std::int64_t>());
  } else {
    report.error(0, path, "cannot be null");
  }
}

}  // namespace

Tree::Tree(FaultList& report) : data_(std::make_unique<TreeData>()) { data_->report = &report; }
Tree::Tree(Tree&&) noexcept = default;
Tree::~Tree() = default;

Tree Tree::from_toml(std::string text, FaultList& report) {
  Tree tree{report};
  TreeData& data = *tree.data_;
  data.text = std::move(text);
  for (int errors = 1;; ++errors) {
    auto table = parse_toml(data.text);
    if (table) {
      data.table = std::move(*table);
      data.root = &data.table;
      break;
    }
    const std::string_view line = line_of(data.text, table.error().line);
    report.error(table.error().line, key_of(line), table.error().message);
    data.has_gaps = true;
    const bool affordable =
        errors < kMostSyntaxErrors && errors * data.text.size() < kMostBytesReparsed;
    if (affordable && blank_statement(data.text, line)) continue;
    read_up_to(line, data);
    break;
  }
  return tree;
}

Tree Tree::from_json(const nlohmann::json& value, FaultList& report) {
  Tree tree{report};
  TreeData& data = *tree.data_;
  convert_json(value, "", 0, report, [&](auto node) { data.table.insert("", std::move(node)); });
  data.root = data.table.get("");
  data.has_gaps = !report.errors().empty();
  return tree;
}

Field Tree::root() const { return {*data_, data_->root, ""}; }

}  // namespace sipsieve::config
