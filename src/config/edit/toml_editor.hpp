#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "config/edit/toml_layout.hpp"

namespace sipsieve::config {

// Changes values in valid TOML and leaves every other byte as it is. No comment is ever lost, not
// even one about a key that goes.
class TomlEditor {
 public:
  explicit TomlEditor(std::string text);  // as NarrowText has it

  // Touches only what differs. Null is a value that is not there.
  void change(const KeyPath& path, const nlohmann::json& before, const nlohmann::json& after);

  const std::string& text() const { return text_; }

 private:
  void set(const KeyPath& path, const nlohmann::json& value);
  void replace_value(const LayoutEntry& entry, const nlohmann::json& value);
  std::string list_with_comments(const LayoutEntry& old, const nlohmann::json& list) const;
  void add_member(const LayoutEntry& table, const KeyPath& path, const nlohmann::json& value);
  void add_statement(const KeyPath& path, const nlohmann::json& value);
  void add_lines(std::size_t at, std::string_view lines);
  std::size_t end_of_table(const LayoutEntry* header) const;
  std::size_t past_remarks(std::size_t end_of_table) const;

  void erase(const KeyPath& path);
  void erase_lines(const LayoutEntry& entry);
  void erase_member(const LayoutEntry& entry);

  std::string in_file_style(std::string_view toml) const;
  void splice(Span span, std::string_view with);

  std::string text_;
  std::string_view line_end_ = "\n";
  bool is_utf8_;
  Layout layout_;
};

}  // namespace sipsieve::config
