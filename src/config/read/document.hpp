#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "config/files/file.hpp"
#include "config/read/readers.hpp"
#include "sipsieve/config/edit/edit.hpp"

namespace sipsieve::config {

inline constexpr std::string_view kDocumentSuffix = ".toml";

enum class DocumentKind : std::uint8_t { account, rule, named_limit, system };
inline constexpr std::array<std::string_view, 3> kDocumentFolders{"accounts", "rules", "named"};

struct DocumentName {
  // From a path in the limits folder. Nothing for any other file, such as an editor's backup.
  static std::optional<DocumentName> parse(std::string_view name);

  DocumentKind kind = DocumentKind::system;
  std::string_view id;
};

std::string document_name(DocumentKind kind, std::string_view id);

// One file of the limits folder, read. Snapshots share what it points to.
struct Document {
  std::shared_ptr<const SystemDocument> system;  // one of these four is set
  std::shared_ptr<const Account> account;
  std::shared_ptr<const Rule> rule;
  std::shared_ptr<const NamedLimit> named_limit;

  std::uint64_t text_hash = 0;
  std::optional<FileStamp> stamp;  // of the file that had this text
  Diagnostics warnings;
};
using Documents = std::map<std::string, Document, std::less<>>;

std::uint64_t hash_of_text(std::string_view text);

// From decoded text. After errors in `report`, it holds what was sound.
Document read_document(const DocumentName& name, std::string text, FaultList& report);

}  // namespace sipsieve::config
