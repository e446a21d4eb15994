#include "lists/read/json.hpp"

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <utility>
#include <vector>

#include "lists/read/lines.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

constexpr std::size_t kDeepestJson = 32;
constexpr std::size_t kLongestKey = 100;

// The parser does not say where it is, so its iterator does.
struct JsonCursor {
  std::string_view left;
  std::size_t line = 1;

  void advance() {
    if (left.front() == '\n') ++line;
    left.remove_prefix(1);
  }

  // To the next value. False at the end.
  bool skip_comments() {
    while (!left.empty()) {
      if (is_comment(left.substr(0, 3)) && left.front() > ' ') {
        take_line(left);
        ++line;
      } else if (std::string_view{" \t\n,\x1e"}.contains(left.front())) {
        advance();
      } else {
        return true;
      }
    }
    return false;
  }
};

struct JsonCursorIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  JsonCursor* cursor = nullptr;  // null for the end

  reference operator*() const { return cursor->left.front(); }
  JsonCursorIterator& operator++() {
    cursor->advance();
    return *this;
  }
  bool at_end() const { return cursor == nullptr || cursor->left.empty(); }
  bool operator==(const JsonCursorIterator& other) const { return at_end() == other.at_end(); }
};

// Each path of keys is a column. Lists add nothing to a path.
class JsonPaths {
 public:
  static constexpr std::size_t kRoot = 0;

  // Nothing once there are too many.
  std::optional<std::size_t> child(std::size_t parent, std::string_view key) {
    key = key.substr(0, kLongestKey);
    if (const auto found = children_[parent].find(key); found != children_[parent].end())
      return found->second;
    if (names.size() == RecordSource::kMostColumns) return std::nullopt;
    names.push_back(parent == kRoot ? std::string{key} : fmt::format("{}.{}", names[parent], key));
    children_[parent].emplace(key, names.size() - 1);
    children_.emplace_back();
    return names.size() - 1;
  }

  std::vector<std::string> names{""};

 private:
  std::vector<std::map<std::string, std::size_t, std::less<>>> children_{1};
};

// Makes a record of each object's plain members, of each list in a list, and of each other item of
// a list. It builds no tree, which for a long list would take many times its size.
class JsonRecorder final : public nlohmann::json_sax<nlohmann::json> {
 public:
  JsonRecorder(const JsonCursor& cursor, JsonPaths& paths, const RecordSource::Visitor& visit,
               EntryCollector& collector)
      : cursor_(cursor), paths_(paths), visit_(visit), collector_(collector) {}

  bool null() override { return value(""); }
  bool boolean(bool truth) override { return value(truth ? "true" : ""); }
  bool number_integer(number_integer_t number) override { return value(std::to_string(number)); }
  bool number_unsigned(number_unsigned_t number) override { return value(std::to_string(number)); }
  bool number_float(number_float_t /*number*/, const string_t& text) override {
    return value(text);
  }
  bool binary(binary_t& /*bytes*/) override { return true; }
  bool start_object(std::size_t /*size*/) override { return open(Shape::object); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool start_array(std::size_t /*size*/) override {
    return open(depth_ > 0 && top().shape != Shape::object ? Shape::row : Shape::list);
  }

  bool string(string_t& text) override {
    if (in_error_ && !text.empty()) return refuse("it is an error message: " + in_quotes(text));
    return value(trim(text));
  }

  bool key(string_t& name) override {
    if (depth_ == 1) in_error_ = name == "error" || name == "errors";
    // A key that is an address or a serial number names a record, not a column.
    const bool is_address = starts_with_address(name);
    const bool is_data = is_address || (!name.empty() && is_digit(name[0]));
    if (!enter(is_data ? "*" : name)) return false;
    if (!is_address) return true;
    const auto keys = paths_.child(top().path, "(keys)");
    return keys ? visit_one(*keys, name) : too_many_fields();
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::detail::exception& /*error*/) override {
    return refuse(cursor_.left.empty() ? "the JSON is cut short" : "this is not valid JSON");
  }

 private:
  enum class Shape : std::uint8_t { object, list, row };

  struct JsonLevel {
    Shape shape = Shape::object;
    std::size_t path = JsonPaths::kRoot;
    std::size_t member_path = JsonPaths::kRoot;
    std::size_t line = 0;
    std::size_t items = 0;
    std::vector<std::pair<std::size_t, std::string>> cells;
  };

  JsonLevel& top() { return levels_[depth_ - 1]; }

  bool refuse(std::string_view cause) {
    collector_.refuse(cursor_.line, cause);
    return false;
  }

  bool too_many_fields() {
    return refuse(fmt::format("JSON may have {} different fields", RecordSource::kMostColumns));
  }

  bool enter(std::string_view name) {
    const auto path = paths_.child(top().path, name);
    if (!path) return too_many_fields();
    top().member_path = *path;
    return true;
  }

  bool visit_one(std::size_t column, std::string_view text) {
    const RecordSource::CsvCell cell{column, text};
    visit_({&cell, 1}, cursor_.line);
    return !collector_.refused();
  }

  bool open(Shape shape) {
    if (depth_ == kDeepestJson) return refuse("the JSON is nested too deeply");
    const std::size_t path = depth_ == 0 ? JsonPaths::kRoot : top().member_path;
    JsonLevel& level = levels_[depth_++];
    level.cells.clear();
    level = {shape, path, path, cursor_.line, 0, std::move(level.cells)};
    return true;
  }

  bool close() {
    record_.clear();
    for (const auto& [column, text] : top().cells) record_.push_back({column, text});
    if (!record_.empty()) visit_(record_, top().line);
    if (--depth_ == 0) in_error_ = false;
    return !collector_.refused();
  }

  bool value(std::string_view text) {
    if (depth_ == 0) return refuse("this is not valid JSON lines");
    if (top().shape == Shape::row && !enter(std::to_string(++top().items))) return false;
    if (text.empty()) return true;
    if (top().shape == Shape::list) return visit_one(top().path, text);
    if (top().cells.size() == RecordSource::kMostColumns) {
      return visit_one(top().member_path, text);  // an object that is keyed by its records
    }
    top().cells.emplace_back(top().member_path, text);
    return true;
  }

  const JsonCursor& cursor_;
  JsonPaths& paths_;
  const RecordSource::Visitor& visit_;
  EntryCollector& collector_;
  std::vector<JsonLevel> levels_{kDeepestJson};
  std::size_t depth_ = 0;
  std::vector<RecordSource::CsvCell> record_;
  bool in_error_ = false;
};

// Blanks a comma before a closing bracket, and makes 0 of Python's NaN and Infinity.
void mend_json(std::string& text) {
  bool in_string = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (in_string) {
      in_string = c != '"' && c != '\n';
      if (c == '\\') ++i;
    } else if (c == ',') {
      const std::size_t next = text.find_first_not_of(" \t\n", i + 1);
      if (next != std::string::npos && (text[next] == ']' || text[next] == '}')) text[i] = ' ';
    } else if (c == 'N' || c == 'I') {
      const std::string_view word = c == 'N' ? "NaN" : "Infinity";
      if (text.compare(i, word.size(), word) != 0) continue;
      text.replace(i, word.size(), word.size(), ' ')[i] = '0';
    } else {
      in_string = c == '"';
    }
  }
}

class JsonTable final : public RecordSource {
 public:
  explicit JsonTable(std::string_view text) : text_(text) {}

  void for_each(const Visitor& visit, EntryCollector& collector) override {
    JsonCursor cursor{text_};
    JsonRecorder recorder{cursor, paths_, visit, collector};
    for (bool sound = true; sound && cursor.skip_comments();) {
      sound =
          nlohmann::json::sax_parse(JsonCursorIterator{&cursor}, JsonCursorIterator{}, &recorder,
                                    nlohmann::json::input_format_t::json, /*strict=*/false,
                                    /*ignore_comments=*/true);
    }
  }

  const std::vector<std::string>& names() const override { return paths_.names; }
  bool is_regular() const override { return false; }

 private:
  std::string_view text_;
  JsonPaths paths_;
};

}  // namespace

std::unique_ptr<RecordSource> find_json(std::string& text) {
  JsonCursor cursor{text};
  if (!cursor.skip_comments()) return nullptr;
  // Not "[2001:db8::1]", "[scanners]" or "{ 192.0.2.1, 192.0.2.2 }".
  // As Python prints it, and so `fail2ban-client banned`.
  if ((cursor.left.starts_with("[{'") || cursor.left.starts_with("{'")) &&
      cursor.left.contains("':") && !text.contains('"')) {
    std::ranges::replace(text, '\'', '"');
  }
  const std::string_view inside = trim(cursor.left.substr(1));
  const bool is_json =
      !inside.empty() &&
      ((cursor.left.starts_with('{') && std::string_view{"\"}"}.contains(inside.front())) ||
       (cursor.left.starts_with('[') && std::string_view{"\"{[]"}.contains(inside.front())));
  if (!is_json) return nullptr;
  mend_json(text);
  return std::make_unique<JsonTable>(text);
}

}  // namespace sipsieve::lists
