#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "config/read/fault_list.hpp"
#include "config/read/words.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"

// One way to read TOML files and JSON bodies, so that both accept and refuse the same.
namespace sipsieve::config {

struct TreeData;

// A place in a Tree, which may be empty. Each reader gives nothing for an empty place, and nothing
// but an error in the tree's FaultList for a value that is not what was expected.
class Field {
 public:
  explicit operator bool() const { return node_ != nullptr; }
  std::string_view key() const { return key_; }
  std::uint32_t line() const;  // never 0

  void error(std::string_view message) const;
  void warning(std::string_view message) const;
  void expected(std::string_view what) const;  // an error that quotes the value

  bool is_table() const;
  bool is_text() const;
  // False unless this is a table. Reports each key that is not one of `keys`.
  bool has_only(Names keys) const;
  bool has_only(std::initializer_list<std::string_view> keys) const {
    return has_only(Names{keys.begin(), keys.size()});
  }
  Field operator[](std::string_view key) const;
  Field require(std::string_view key) const;
  std::vector<Field> members() const;  // of a table, sorted by key
  std::vector<Field> items() const;    // of a list; a single value is a list of one

  // Numbers and truth values may be quoted, and whole numbers are text too.
  std::optional<std::string> text() const;
  std::optional<bool> flag() const;
  std::optional<std::int64_t> integer(std::int64_t least, std::int64_t most) const;
  std::optional<double> decimal(double least, double most) const;
  // A count, or kUnlimited.
  std::optional<std::uint32_t> limit(std::int64_t least = 0,
                                     std::int64_t most = 2'147'483'647) const;
  std::optional<Duration> duration(Duration least, Duration most = Duration::max()) const;
  std::optional<std::size_t> size(std::size_t least, std::size_t most) const;
  std::optional<std::size_t> choice(Names names) const;  // its index

  // Hands the text to `parser`, which returns a Result.
  template <typename Parser>
  auto parse(Parser parser) const {
    std::optional<typename std::invoke_result_t<Parser, std::string>::value_type> value;
    if (const auto written = text()) {
      if (auto parsed = parser(*written)) {
        value = std::move(*parsed);
      } else {
        error(parsed.error());
      }
    }
    return value;
  }

 private:
  friend class Tree;
  Field(const TreeData& tree, const void* node, std::string path, std::string_view key = {});

  Field child(const void* node, std::string_view key) const;
  std::string path_to(std::string_view key) const;
  std::optional<std::string> number_text(std::string_view what) const;
  std::optional<std::int64_t> whole_number(std::int64_t least, std::int64_t most,
                                           std::string_view what) const;

  const TreeData* tree_;
  const void* node_;  // a toml::node, whose header is too heavy to spread
  std::string path_;
  std::string_view key_;
};

// Sets `to` where there is a value.
template <typename To, typename From>
void assign(To& to, std::optional<From> value) {
  if (value) to = static_cast<To>(std::move(*value));
}

template <typename To, typename From>
void assign(std::optional<To>& to, std::optional<From> value) {
  if (value) to = static_cast<To>(std::move(*value));
}

// Its FaultList must outlive it, and it must outlive its Fields.
class Tree {
 public:
  // After a syntax error, holds as much of the decoded `text` as could still be read.
  static Tree from_toml(std::string text, FaultList& report);
  static Tree from_json(const nlohmann::json& value, FaultList& report);

  Tree(Tree&&) noexcept;
  ~Tree();

  Field root() const;

 private:
  explicit Tree(FaultList& report);
  std::unique_ptr<TreeData> data_;
};

}  // namespace sipsieve::config
