#include "cli/documents.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <vector>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::cli {
namespace {

namespace fs = std::filesystem;

std::error_code write_durably(const fs::path& file, std::string_view content) {
  const Fd fd{::open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)};
  if (!fd) return {errno, std::generic_category()};
  while (!content.empty()) {
    const ssize_t written = ::write(fd.get(), content.data(), content.size());
    if (written < 0) return {errno, std::generic_category()};
    content.remove_prefix(written);
  }
  return {::fsync(fd.get()) == 0 ? 0 : errno, std::generic_category()};
}

// By way of a hidden name, since a running daemon loads whatever appears in its limits folder.
Result<> save_document(const fs::path& file, std::string_view content) {
  const fs::path draft = file.parent_path() / fmt::format(".sipsieve-{}.tmp", ::getpid());
  std::error_code error;
  fs::create_directories(file.parent_path(), error);
  if (!error) error = write_durably(draft, content);
  if (!error) fs::rename(draft, file, error);
  if (!error) return {};
  std::error_code ignored;
  fs::remove(draft, ignored);
  return failure("cannot write {}: {}", printable(file.string(), 1000), error.message());
}

}  // namespace

Result<> save_documents(const Documents& documents, const fs::path& folder) {
  if (folder.empty()) return failure("the name of the output folder is empty");
  std::vector<const Documents::value_type*> missing;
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
    if (auto saved = save_document(folder / document->first, document->second); !saved)
      return saved;
  }
  return {};
}

}  // namespace sipsieve::cli
