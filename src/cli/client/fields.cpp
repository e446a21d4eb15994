#include "cli/client/fields.hpp"

#include <nlohmann/json.hpp>

#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {
namespace {

std::string scalar_text(const nlohmann::json& value) {
  if (value.is_string()) return printable(value.get_ref<const std::string&>(), 2000);
  return value.is_number() ? value.dump() : "";
}

}  // namespace

const nlohmann::json& field(const nlohmann::json& object, const char* key) {
  static const nlohmann::json kAbsent;
  const auto found = object.find(key);
  return found == object.end() ? kAbsent : *found;
}

std::string text(const nlohmann::json& object, const char* key) {
  return scalar_text(field(object, key));
}

std::vector<std::string> texts(const nlohmann::json& object, const char* key) {
  std::vector<std::string> items;
  for (const auto& item : field(object, key)) items.push_back(scalar_text(item));
  return items;
}

std::uint64_t number(const nlohmann::json& object, const char* key) {
  const auto& value = field(object, key);
  return value.is_number() && value > 0 ? value.get<std::uint64_t>() : 0;
}

double real(const nlohmann::json& object, const char* key) {
  const auto& value = field(object, key);
  return value.is_number() ? value.get<double>() : 0;
}

bool flag(const nlohmann::json& object, const char* key) { return field(object, key) == true; }

}  // namespace sipsieve::cli
