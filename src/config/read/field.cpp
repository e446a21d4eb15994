#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "config/read/toml_syntax.hpp"
#include "config/read/tree.hpp"
#include "config/read/tree_data.hpp"
#include "sipsieve/base/nearest_word.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/limits.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::config {
namespace {

const toml::node& node_at(const void* node) { return *static_cast<const toml::node*>(node); }

std::string describe_node(const toml::node& node) {
  if (const auto* text = node.as_string()) return in_quotes(text->get());
  if (const auto* number = node.as_integer()) return fmt::format("{}", number->get());
  if (const auto* number = node.as_floating_point()) return fmt::format("{}", number->get());
  if (const auto* flag = node.as_boolean()) return fmt::format("{}", flag->get());
  if (node.is_table()) return "a table";
  return node.is_array() ? "a list" : "a date or time";
}

// As it was typed, which the parsed number no longer tells.
std::string_view spelling(std::string_view text, const toml::node& node) {
  std::string_view line = line_of(text, node.source().begin.line);
  for (auto column = node.source().begin.column; column > 1 && !line.empty(); --column) {
    line.remove_prefix(1);
    take_while(line, [](char c) { return (c & 0xc0) == 0x80; });
  }
  return take_while(line, [](char c) { return is_digit(c) || c == '.' || c == '+'; });
}

std::optional<double> to_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || !std::isfinite(value)) return std::nullopt;
  return value;
}

}  // namespace

Field::Field(const TreeData& tree, const void* node, std::string path, std::string_view key)
    : tree_(&tree), node_(node), path_(std::move(path)), key_(key) {}

std::string Field::path_to(std::string_view key) const {
  return path_.empty() ? std::string{key} : std::string{path_}.append(".").append(key);
}

Field Field::child(const void* node, std::string_view key) const {
  return {*tree_, node, node == nullptr ? std::string{} : path_to(key), key};
}

std::uint32_t Field::line() const {
  return *this ? std::max<std::uint32_t>(node_at(node_).source().begin.line, 1) : 1;
}

void Field::error(std::string_view message) const {
  tree_->report->error(tree_->text.empty() ? 0 : line(), path_, message);
}

void Field::warning(std::string_view message) const {
  tree_->report->warning(tree_->text.empty() ? 0 : line(), path_, message);
}

void Field::expected(std::string_view what) const {
  if (*this) error(fmt::format("expected {}, found {}", what, describe_node(node_at(node_))));
}

bool Field::is_table() const { return *this && node_at(node_).is_table(); }

bool Field::has_only(Names keys) const {
  if (!is_table()) {
    if (*this) expected("a table with " + one_of(keys));
    return false;
  }
  if (path_.empty() && !tree_->text.empty()) tree_->top_keys.assign(keys.begin(), keys.end());
  for (const auto& [key, node] : *node_at(node_).as_table()) {
    if (std::ranges::find(keys, key.str()) != keys.end() || tree_->report->is_full()) continue;
    // A line that is added at the end of a file joins the last table.
    const bool misplaced = !node.is_table() && std::ranges::count(tree_->top_keys, key.str()) > 0;
    child(&node, key.str())
        .error(misplaced ? "unknown key in this table; move it before the first [table]"
                         : "unknown key; " + suggestion(key.str(), keys));
  }
  return true;
}

Field Field::operator[](std::string_view key) const {
  return child(is_table() ? node_at(node_).as_table()->get(key) : nullptr, key);
}

Field Field::require(std::string_view key) const {
  Field field = (*this)[key];
  if (!field && is_table() && !tree_->has_gaps) {
    tree_->report->error(tree_->text.empty() ? 0 : line(), path_to(key), "is required");
  }
  return field;
}

std::vector<Field> Field::members() const {
  std::vector<Field> fields;
  if (!is_table()) {
    expected("a table");
    return fields;
  }
  for (const auto& [key, node] : *node_at(node_).as_table()) {
    fields.push_back(child(&node, key.str()));
  }
  return fields;
}

std::vector<Field> Field::items() const {
  if (!*this) return {};
  if (!node_at(node_).is_array()) return {*this};
  std::vector<Field> fields;
  fields.reserve(node_at(node_).as_array()->size());
  for (const toml::node& node : *node_at(node_).as_array()) {
    // A fault in a plain list is the list's; one in a list of tables needs its place.
    const bool numbered = node.is_table();
    fields.push_back({*tree_, &node, numbered ? path_to(std::to_string(fields.size())) : path_});
  }
  return fields;
}

bool Field::is_text() const { return *this && node_at(node_).is_string(); }

std::optional<std::string> Field::text() const {
  if (!*this) return std::nullopt;
  const toml::node& node = node_at(node_);
  if (const auto* text = node.as_string()) return text->get();
  if (node.is_integer() || node.is_boolean()) return describe_node(node);
  expected("text in quotes");
  return std::nullopt;
}

std::optional<bool> Field::flag() const {
  if (!*this) return std::nullopt;
  const toml::node& node = node_at(node_);
  const std::string word =
      node.is_string() ? ascii_lower(trim(node.as_string()->get())) : describe_node(node);
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  expected("true or false");
  return std::nullopt;
}

std::optional<std::string> Field::number_text(std::string_view what) const {
  if (!*this) return std::nullopt;
  const toml::node& node = node_at(node_);
  if (!node.is_number() && !node.is_string()) {
    expected(what);
    return std::nullopt;
  }
  if (node.is_integer()) return describe_node(node);
  const std::string_view typed =
      node.is_string() ? trim(node.as_string()->get()) : spelling(tree_->text, node);
  if (has_grouped_digits(typed)) {
    error(ambiguous_number(typed));
    return std::nullopt;
  }
  return node.is_string() ? std::string{typed} : describe_node(node);
}

std::optional<std::int64_t> Field::whole_number(std::int64_t least, std::int64_t most,
                                                std::string_view what) const {
  if (const auto* plain = node_at(node_).as_integer()) {
    if (plain->get() >= least && plain->get() <= most) return plain->get();
  }
  const auto text = number_text(what);
  if (!text) return std::nullopt;
  const auto number = to_number(*text);
  if (number && *number == std::floor(*number) && *number >= static_cast<double>(least) &&
      *number <= static_cast<double>(most)) {
    return static_cast<std::int64_t>(*number);
  }
  expected(what);
  return std::nullopt;
}

std::optional<std::int64_t> Field::integer(std::int64_t least, std::int64_t most) const {
  if (!*this) return std::nullopt;
  return whole_number(least, most, fmt::format("a whole number from {} to {}", least, most));
}

std::optional<double> Field::decimal(double least, double most) const {
  const std::string what = fmt::format("a number from {} to {}", least, most);
  const auto text = number_text(what);
  if (!text) return std::nullopt;
  const auto number = to_number(*text);
  if (number && *number >= least && *number <= most) return number;
  expected(what);
  return std::nullopt;
}

std::optional<std::uint32_t> Field::limit(std::int64_t least, std::int64_t most) const {
  if (!*this) return std::nullopt;
  const auto* word = node_at(node_).as_string();
  if (word != nullptr && equal_ignoring_case(trim(word->get()), "unlimited")) return kUnlimited;
  const std::string what =
      fmt::format(R"(a whole number from {} to {}, -1 or "unlimited")", least, most);
  const auto number = whole_number(-1, most, what);
  if (!number) return std::nullopt;
  if (*number >= 0 && *number < least) {
    expected(what);
    return std::nullopt;
  }
  return *number < 0 ? kUnlimited : static_cast<std::uint32_t>(*number);
}

std::optional<Duration> Field::duration(Duration least, Duration most) const {
  const auto text = number_text(R"(a duration such as 90, "90s", "10 min" or "1h30m")");
  if (!text) return std::nullopt;
  const auto span = parse_duration(*text);
  if (span && *span >= least && *span <= most) return *span;
  if (!span) {
    error(span.error());
  } else if (*span < least) {
    expected("a duration of at least " + format_duration(least));
  } else {
    expected("a duration of at most " + format_duration(most));
  }
  return std::nullopt;
}

std::optional<std::size_t> Field::size(std::size_t least, std::size_t most) const {
  const std::string what =
      fmt::format(R"(a size from "{}" to "{}")", format_size(least), format_size(most));
  const auto text = number_text(what);
  if (!text) return std::nullopt;
  const auto bytes = parse_size(*text);
  if (bytes && *bytes >= least && *bytes <= most) return *bytes;
  expected(what);
  return std::nullopt;
}

std::optional<std::size_t> Field::choice(Names names) const {
  const auto word = text();
  if (!word) return std::nullopt;
  std::string plain = ascii_lower(*word);
  std::erase(plain, ' ');
  const auto found = std::ranges::find(names, plain);
  if (found != names.end()) return found - names.begin();
  // The nearest of a few choices may be the opposite of what was meant, as "block" is of "allow".
  const bool is_near =
      misspelt_word(plain, names) || nearest_word(plain, names).starts_with(plain.substr(0, 3));
  error(fmt::format("unknown value {}; {}", in_quotes(*word),
                    is_near ? suggestion(plain, names) : "expected " + one_of(names)));
  return std::nullopt;
}

}  // namespace sipsieve::config
