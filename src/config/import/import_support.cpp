#include "config/import/import_support.hpp"

#include <nlohmann/json.hpp>

#include "config/edit/forms.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/read/load.hpp"

namespace sipsieve::config {

std::string text_member(const nlohmann::json& object, const std::string& key) {
  const nlohmann::json& value = member_of(object, key);
  if (value.is_number()) return value.dump();
  return value.is_string() ? std::string{trim(value.get_ref<const std::string&>())} : "";
}

void report_under(const FaultList& inner, const std::string& place, FaultList& outer) {
  const auto key_of = [&place](const Diagnostic& diagnostic) {
    return place + (place.empty() || diagnostic.key.empty() ? "" : ".") + diagnostic.key;
  };
  for (const Diagnostic& error : inner.errors()) outer.error(0, key_of(error), error.message);
  for (const Diagnostic& note : inner.warnings()) outer.warning(0, key_of(note), note.message);
}

std::expected<Imported, Diagnostics> finish_import(Imported imported, Diagnostics errors) {
  if (!errors.empty()) return std::unexpected(std::move(errors));
  if (auto loaded = load_texts("", imported.documents); !loaded) {
    return std::unexpected(std::move(loaded.error()));
  }
  return imported;
}

}  // namespace sipsieve::config
