#include "config/edit/toml_layout.hpp"

#include <algorithm>

#include "config/files/encoding.hpp"
#include "config/read/toml_syntax.hpp"
#include "config/read/tree.hpp"

namespace sipsieve::config {
namespace {

std::string unquoted_key(std::string_view token) {
  if (!token.contains('\\')) return as_utf8(std::string{token.substr(1, token.size() - 2)});
  FaultList ignored;
  const Tree tree = Tree::from_toml("key = " + as_utf8(std::string{token}), ignored);
  return tree.root()["key"].text().value_or("");
}

class LayoutScanner {
 public:
  explicit LayoutScanner(std::string_view text) : text_(text) {}

  Layout scan() && {
    KeyPath table;
    while (at_ < text_.size()) {
      const std::size_t line = at_;
      const std::size_t index = layout_.entries.size();
      // What is not ASCII here is a byte-order mark where two files were joined.
      skip([](char c) { return is_space(c) || !is_ascii(c); });
      if (peek() == '[') {
        table = scan_header();
      } else if (starts_key()) {
        scan_pair(LayoutEntry::Kind::statement, table);
      }
      finish_line();
      if (index < layout_.entries.size()) layout_.entries[index].lines = {line, at_};
    }
    return std::move(layout_);
  }

 private:
  static bool is_space(char c) { return c == ' ' || c == '\t'; }
  static bool ends_line(char c) { return c == '\n' || c == '\r'; }

  char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  bool starts_string() const { return peek() == '"' || peek() == '\''; }
  bool starts_key() const { return is_bare_key_char(peek()) || starts_string(); }

  template <typename Predicate>
  std::string_view skip(Predicate wanted) {
    std::string_view rest = text_.substr(at_);
    const std::string_view taken = take_while(rest, wanted);
    at_ += taken.size();
    return taken;
  }

  bool take(char c) {
    skip(is_space);
    if (peek() != c) return false;
    ++at_;
    return true;
  }

  std::string_view take_string() {
    const std::string_view token = text_.substr(at_, string_length(text_.substr(at_)));
    at_ += token.size();
    return token;
  }

  void finish_line() {
    skip([](char c) { return c != '#' && !ends_line(c); });
    const std::size_t begin = at_;
    if (!skip([](char c) { return !ends_line(c); }).empty())
      layout_.comments.push_back({begin, at_});
    if (peek() == '\r') ++at_;
    if (peek() == '\n') ++at_;
  }

  void scan_key(KeyPath& path) {
    do {
      skip(is_space);
      path.push_back(starts_string() ? unquoted_key(take_string())
                                     : std::string{skip(is_bare_key_char)});
    } while (take('.'));
  }

  KeyPath scan_header() {
    LayoutEntry entry{.kind = LayoutEntry::Kind::header, .begin = at_};
    skip([](char c) { return c == '['; });
    scan_key(entry.path);
    return layout_.entries.emplace_back(std::move(entry)).path;
  }

  void scan_pair(LayoutEntry::Kind kind, KeyPath path) {
    LayoutEntry entry{.kind = kind, .base = path.size(), .begin = at_};
    const std::size_t index = layout_.entries.size();
    layout_.entries.emplace_back();
    scan_key(path);
    take('=');
    skip(is_space);
    entry.value.begin = at_;
    entry.items = scan_value(path);
    entry.value.end = at_;
    entry.path = std::move(path);
    layout_.entries[index] = std::move(entry);
  }

  std::vector<Span> scan_value(const KeyPath& path) {
    if (take('[')) return scan_list(path);
    if (take('{')) {
      for (skip(is_space); starts_key(); skip(is_space)) {
        scan_pair(LayoutEntry::Kind::member, path);
        take(',');
      }
      take('}');
    } else if (starts_string()) {
      take_string();
    } else {
      skip([](char c) { return is_bare_key_char(c) || c == '.' || c == '+' || c == ':'; });
    }
    return {};
  }

  std::vector<Span> scan_list(const KeyPath& path) {
    const std::size_t entries = layout_.entries.size();
    std::vector<Span> items;
    while (at_ < text_.size() && !take(']')) {
      if (take(',')) continue;
      const std::size_t begin = at_;
      scan_value(path);
      if (at_ > begin) {
        items.push_back({begin, at_});
      } else {
        finish_line();
      }
    }
    layout_.entries.resize(entries);
    return items;
  }

  std::string_view text_;
  std::size_t at_ = 0;
  Layout layout_;
};

}  // namespace

Layout Layout::of(std::string_view text) { return LayoutScanner{text}.scan(); }

std::span<const Span> Layout::comments_in(Span span) const {
  return {std::ranges::lower_bound(comments, span.begin, {}, &Span::begin),
          std::ranges::lower_bound(comments, span.end, {}, &Span::begin)};
}

}  // namespace sipsieve::config
