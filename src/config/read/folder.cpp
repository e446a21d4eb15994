#include "config/read/folder.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

namespace fs = std::filesystem;

// Not a document, and not a backup either: somebody meant it to be in force.
bool looks_like_a_document(std::string_view file) {
  const std::string name = ascii_lower(file);
  constexpr std::array<std::string_view, 4> kEndings{".toml", ".toml.txt", ".tml", ".json"};
  return name.find_first_of(".#~") != 0 &&
         std::ranges::any_of(kEndings, [&](auto ending) { return name.ends_with(ending); });
}

void list_folder(const fs::path& folder, const std::string& prefix, Listing& listing) {
  std::error_code error;
  for (fs::directory_iterator entry{folder, error}; !error && entry != fs::directory_iterator{};
       entry.increment(error)) {
    const std::string file = entry->path().filename();
    if (DocumentName::parse(prefix + file)) {
      listing.documents.push_back(prefix + file);
    } else if (looks_like_a_document(file)) {
      listing.warnings.push_back({printable(entry->path().native()), 0, "",
                                  "ignored: documents are system.toml, accounts/ID.toml, "
                                  "rules/ID.toml and named/ID.toml"});
    }
  }
  if (error && error != std::errc::no_such_file_or_directory) {
    listing.errors.push_back(
        {printable(folder.native()), 0, "", "cannot be read as a folder: " + error.message()});
  }
}

}  // namespace

Listing list_documents(const fs::path& limits_dir) {
  Listing listing;
  list_folder(limits_dir, "", listing);
  if (!listing.errors.empty()) return listing;
  if (listing.documents.empty()) {
    listing.warnings.push_back({printable((limits_dir / kSystemDocument).native()), 0, "",
                                "does not exist, so only accounts and rules set limits"});
  }
  for (const std::string_view folder : kDocumentFolders) {
    list_folder(limits_dir / folder, std::string{folder} + "/", listing);
  }
  std::ranges::sort(listing.documents);
  std::ranges::sort(listing.warnings, {}, &Diagnostic::file);
  return listing;
}

}  // namespace sipsieve::config
