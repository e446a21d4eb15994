#pragma once

#include <cstdint>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/base/text.hpp"

namespace sipsieve::cluster {

// Reads the members of a flat JSON object from outside. A bad member reads as a harmless value and
// sets fault().
class FieldReader {
 public:
  explicit FieldReader(std::string_view text) {
    // Nothing here nests, and refusing early keeps hostile nesting from costing memory.
    const auto is_shallow = [this](int depth, auto /*event*/, auto& /*value*/) {
      return require(depth <= 2, "nesting");
    };
    object_ = nlohmann::json::parse(text, is_shallow, false);
    if (!require(object_.is_object(), "JSON")) object_ = nlohmann::json::object();
  }

  // The name of the first bad member, or empty.
  std::string_view fault() const { return fault_; }
  bool require(bool holds, std::string_view name) {
    if (!holds && fault_.empty()) fault_ = name;
    return holds;
  }

  bool has(const char* name) const { return !member(name).is_null(); }
  const nlohmann::json& member(const char* name) const {
    const auto found = object_.find(name);
    return found != object_.end() ? *found : absent_;
  }

  std::int64_t number(const nlohmann::json& value, const char* name, std::int64_t most) {
    const bool fits = value.is_number_unsigned() &&
                      value.get<std::uint64_t>() <= static_cast<std::uint64_t>(most);
    return require(fits, name) ? value.get<std::int64_t>() : 0;
  }
  std::int64_t number(const char* name, std::int64_t most) {
    return number(member(name), name, most);
  }

  // An absent string reads as an empty one.
  std::string raw_text(const char* name, std::size_t max_bytes) {
    const auto* text = member(name).get_ptr<const std::string*>();
    if (!has(name) || !require(text != nullptr && text->size() <= max_bytes, name)) return {};
    return *text;
  }
  std::string text(const char* name) {
    constexpr std::size_t kMaxTextBytes = 2000;
    return printable(raw_text(name, kMaxTextBytes), kMaxTextBytes);
  }

  // `parse` gives an optional or an expected.
  template <typename Parse>
  auto parsed(const char* name, Parse parse) {
    auto value = parse(text(name));
    require(value.has_value(), name);
    return value.value_or(typename decltype(value)::value_type{});
  }

 private:
  std::string_view fault_;
  nlohmann::json object_;
  const nlohmann::json absent_;
};

}  // namespace sipsieve::cluster
