#include "config/edit/toml_editor.hpp"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "config/edit/forms.hpp"
#include "config/files/encoding.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

std::size_t shared_parts(const KeyPath& a, const KeyPath& b) {
  return std::ranges::mismatch(a, b).in1 - a.begin();
}

bool lies_under(const KeyPath& path, const KeyPath& table) {
  return shared_parts(path, table) == table.size();
}

// The last of those that share most of `path`.
template <typename Predicate>
const LayoutEntry* closest_entry(const Layout& layout, const KeyPath& path, Predicate eligible) {
  const LayoutEntry* closest = nullptr;
  std::size_t most = 1;
  for (const LayoutEntry& entry : layout.entries) {
    if (shared_parts(entry.path, path) < most || !eligible(entry)) continue;
    most = shared_parts(entry.path, path);
    closest = &entry;
  }
  return closest;
}

// The same item, whichever quotes it has.
std::string item_key(std::string_view item) {
  std::string key = ascii_lower(item);
  std::erase_if(key, [](char c) { return c == '"' || c == '\'' || c == ' '; });
  return key;
}

}  // namespace

TomlEditor::TomlEditor(std::string text)
    : text_(std::move(text)), is_utf8_(is_utf8(text_)), layout_(Layout::of(text_)) {
  if (text_.ends_with('\x1a')) splice({text_.size() - 1, text_.size()}, "");
  const std::size_t first = text_.find_first_of("\r\n");
  if (first != std::string::npos && text_[first] == '\r') {
    line_end_ = text_[first + 1] == '\n' ? "\r\n" : "\r";
  }
}

void TomlEditor::change(const KeyPath& path, const nlohmann::json& before,
                        const nlohmann::json& after) {
  if (before == after) return;
  if (after.is_null()) return erase(path);
  if (!after.is_object()) return set(path, after);
  KeyPath inner = path;
  inner.emplace_back();
  // New keys come first, so that they can follow the style of those that go.
  for (const std::string& key : keys_in_order(after)) {
    inner.back() = key;
    change(inner, member_of(before, key), after[key]);
  }
  for (const auto& member : before.items()) {
    inner.back() = member.key();
    if (!after.contains(member.key())) erase(inner);
  }
}

void TomlEditor::set(const KeyPath& path, const nlohmann::json& value) {
  const auto holds_path = [&](const LayoutEntry& entry) {
    return entry.kind != LayoutEntry::Kind::header && lies_under(path, entry.path);
  };
  if (const LayoutEntry* holder = closest_entry(layout_, path, holds_path)) {
    return holder->path == path ? replace_value(*holder, value) : add_member(*holder, path, value);
  }
  erase(path);  // a list that is written as [[tables]]
  add_statement(path, value);
}

void TomlEditor::replace_value(const LayoutEntry& entry, const nlohmann::json& value) {
  if (value.is_array() && !layout_.comments_in(entry.value).empty()) {
    return splice(entry.value, list_with_comments(entry, value));
  }
  const bool one_line = entry.kind == LayoutEntry::Kind::member;
  splice(entry.value,
         in_file_style(one_line ? format_value(value) : format_statement_value(value)));
}

// A comment stays with its item. Those whose item goes move to the end of the list.
std::string TomlEditor::list_with_comments(const LayoutEntry& old,
                                           const nlohmann::json& list) const {
  struct Remarks {
    std::string above;
    std::string beside;
  };
  const auto own_line = [this](std::string_view comment) {
    return fmt::format("  {}{}", comment, line_end_);
  };
  std::map<std::string, Remarks> remarks;
  for (const Span& comment : layout_.comments_in(old.value)) {
    const auto next = std::ranges::lower_bound(old.items, comment.begin, {}, &Span::begin);
    const bool is_beside =
        next != old.items.begin() && text_.find_first_of("\r\n", (next - 1)->end) > comment.begin;
    if (is_beside) {
      remarks[item_key((next - 1)->of(text_))].beside += fmt::format("  {}", comment.of(text_));
    } else {
      const std::string key = next == old.items.end() ? "\n" : item_key(next->of(text_));
      remarks[key].above += own_line(comment.of(text_));
    }
  }
  std::string out = fmt::format("[{}", line_end_);
  for (const auto& item : list) {
    const std::string written = in_file_style(format_value(item));
    const auto node = remarks.extract(item_key(written));
    const Remarks own = node ? node.mapped() : Remarks{};
    out += fmt::format("{}  {},{}{}", own.above, written, own.beside, line_end_);
  }
  for (const auto& [key, orphan] : remarks) {
    out += orphan.above + (orphan.beside.empty() ? "" : own_line(trim(orphan.beside)));
  }
  return out + "]";
}

void TomlEditor::add_member(const LayoutEntry& table, const KeyPath& path,
                            const nlohmann::json& value) {
  const std::string member = in_file_style(format_key(std::span{path}.subspan(table.path.size())) +
                                           " = " + format_value(value));
  const std::size_t last = text_.find_last_not_of(" \t", table.value.end - 2);
  if (last == table.value.begin) return splice(table.value, "{ " + member + " }");
  splice({last + 1, last + 1}, ", " + member);
}

void TomlEditor::add_statement(const KeyPath& path, const nlohmann::json& value) {
  const KeyPath table{path.begin(), path.end() - 1};
  const auto statement = [&](std::size_t base) {
    return fmt::format("{} = {}\n", format_key(std::span{path}.subspan(base)),
                       format_statement_value(value));
  };
  const auto is_header = [](const LayoutEntry& entry) {
    return entry.kind == LayoutEntry::Kind::header;
  };
  const LayoutEntry* own_header = closest_entry(layout_, table, [&](const LayoutEntry& entry) {
    return is_header(entry) && entry.path == table;
  });
  if (own_header != nullptr || table.empty()) {
    return add_lines(end_of_table(own_header), statement(table.size()));
  }

  // A table that dotted keys began can only go on in dotted keys.
  const LayoutEntry* header = closest_entry(layout_, table, is_header);
  const LayoutEntry* dotted = closest_entry(layout_, table, [&](const LayoutEntry& entry) {
    return entry.kind == LayoutEntry::Kind::statement &&
           shared_parts(entry.path, table) > entry.base;
  });
  if (dotted != nullptr && (header == nullptr || shared_parts(dotted->path, table) >=
                                                     shared_parts(header->path, table))) {
    return add_lines(dotted->lines.end, statement(dotted->base));
  }
  add_lines(header == nullptr ? text_.size() : past_remarks(end_of_table(header)),
            fmt::format("{}[{}]\n{}", text_.empty() ? "" : "\n", format_key(table),
                        statement(table.size())));
}

void TomlEditor::add_lines(std::size_t at, std::string_view lines) {
  const bool mid_line = at > 0 && text_[at - 1] != '\n' && text_[at - 1] != '\r';
  splice({at, at}, in_file_style(fmt::format("{}{}", mid_line ? "\n" : "", lines)));
}

// After the last statement under `header`, or before any header where that is null.
std::size_t TomlEditor::end_of_table(const LayoutEntry* header) const {
  std::size_t end = header == nullptr ? 0 : header->lines.end;
  const std::size_t first = header == nullptr ? 0 : header - layout_.entries.data() + 1;
  for (const LayoutEntry& entry : std::span{layout_.entries}.subspan(first)) {
    if (entry.kind == LayoutEntry::Kind::header) return end;
    end = std::max(end, entry.lines.end);
  }
  return end == 0 ? text_.size() : end;
}

// Comments that hang on to a table's last line are that table's, unless a header is right below.
std::size_t TomlEditor::past_remarks(std::size_t end_of_table) const {
  for (std::size_t at = end_of_table; at < text_.size();) {
    const std::size_t end = std::min(text_.find(line_end_, at), text_.size());
    const std::string_view line = trim(std::string_view{text_}.substr(at, end - at));
    // Where line ends are mixed, this may be several lines.
    const bool is_remark = line.starts_with('#') && line.find_first_of("\r\n") == std::string::npos;
    if (!is_remark) return line.empty() ? at : end_of_table;
    at = end + line_end_.size();
  }
  return text_.size();
}

void TomlEditor::erase(const KeyPath& path) {
  const auto goes = [&](const LayoutEntry& entry) { return lies_under(entry.path, path); };
  if (std::ranges::none_of(layout_.entries, goes)) return;
  // From the end, so that the places of the others hold.
  for (std::size_t i = layout_.entries.size(); i-- > 0;) {
    const LayoutEntry& entry = layout_.entries[i];
    if (goes(entry) && entry.kind != LayoutEntry::Kind::member) erase_lines(entry);
  }
  layout_ = Layout::of(text_);
  for (auto member = std::ranges::find_if(layout_.entries, goes); member != layout_.entries.end();
       member = std::ranges::find_if(layout_.entries, goes)) {
    erase_member(*member);
  }
}

void TomlEditor::erase_lines(const LayoutEntry& entry) {
  std::string kept;
  for (const Span& comment : layout_.comments_in(entry.lines)) {
    kept.append(comment.of(text_)).append(line_end_);
  }
  Span span = entry.lines;
  const std::string_view before = std::string_view{text_}.substr(0, span.begin);
  const std::string_view after = std::string_view{text_}.substr(span.end);
  const bool leaves_two_gaps = before.ends_with(fmt::format("{0}{0}", line_end_)) &&
                               (after.empty() || after.starts_with(line_end_));
  if (kept.empty() && leaves_two_gaps) span.begin -= line_end_.size();
  text_.replace(span.begin, span.end - span.begin, kept);
}

void TomlEditor::erase_member(const LayoutEntry& entry) {
  const std::size_t before = text_.find_last_not_of(" \t", entry.begin - 1);
  const std::size_t after = text_.find_first_not_of(" \t", entry.value.end);
  Span span{text_[before] == ',' ? before : before + 1, entry.value.end};
  if (text_[after] == ',') span = {entry.begin, text_.find_first_not_of(" \t", after + 1)};

  // An inline table has no room for comments, so they move above its statement.
  std::string kept;
  for (const Span& comment : layout_.comments_in(span)) {
    kept.append(comment.of(text_)).append(line_end_);
  }
  const LayoutEntry* statement = &entry;
  while (statement->kind == LayoutEntry::Kind::member) --statement;
  text_.erase(span.begin, span.end - span.begin);
  splice({statement->lines.begin, statement->lines.begin}, kept);
}

std::string TomlEditor::in_file_style(std::string_view toml) const {
  std::string out;
  for (const char c : toml) out += c == '\n' ? line_end_ : std::string_view{&c, 1};
  return is_utf8_ ? out : escape_unicode(out);
}

void TomlEditor::splice(Span span, std::string_view with) {
  text_.replace(span.begin, span.end - span.begin, with);
  layout_ = Layout::of(text_);
}

}  // namespace sipsieve::config
