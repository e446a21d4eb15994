#include "cli/documents.hpp"

#include <system_error>
#include <vector>

#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::cli {

namespace fs = std::filesystem;

Result<> save_documents(const DocumentTexts& documents, const fs::path& folder) {
  if (folder.empty()) return failure("the name of the output folder is empty");
  std::vector<const DocumentTexts::value_type*> missing;
  for (const auto& document : documents) {
    const fs::path file = folder / document.first;
    if (std::error_code ignored; !fs::exists(fs::symlink_status(file, ignored))) {
      missing.push_back(&document);
    } else if (config::read_text_file(file) != document.second) {
      return failure("{} exists, so nothing was written: move it away, or choose another folder",
                     printable(file.string(), 1000));
    }
  }
  for (const auto* document : missing) {
    if (auto saved = config::write_file(folder / document->first, document->second, 0666); !saved)
      return saved;
  }
  return {};
}

}  // namespace sipsieve::cli
