#include "config/read/document.hpp"

#include <algorithm>

#include "sipsieve/base/digest.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {

std::optional<DocumentName> DocumentName::parse(std::string_view name) {
  if (name == kSystemDocument) return DocumentName{};
  const auto* const folder =
      std::ranges::find(kDocumentFolders, take_while(name, [](char c) { return c != '/'; }));
  if (folder == kDocumentFolders.end() || !name.ends_with(kDocumentSuffix)) return std::nullopt;
  const std::string_view id = name.substr(1, name.size() - 1 - kDocumentSuffix.size());
  if (id.empty() || id.contains('/') || id.find_first_of(".#~") == 0 || printable(id) != id) {
    return std::nullopt;
  }
  return DocumentName{static_cast<DocumentKind>(folder - kDocumentFolders.begin()), id};
}

std::string document_name(DocumentKind kind, std::string_view id) {
  if (kind == DocumentKind::system) return std::string{kSystemDocument};
  return fmt::format("{}/{}{}", kDocumentFolders[std::to_underlying(kind)], id, kDocumentSuffix);
}

std::uint64_t hash_of_text(std::string_view text) { return StableDigest{0}(text); }

Document read_document(const DocumentName& name, std::string text, FaultList& report) {
  Document document;
  document.text_hash = hash_of_text(text);
  const Tree tree = Tree::from_toml(std::move(text), report);
  const std::string id{name.id};
  switch (name.kind) {
    case DocumentKind::system:
      document.system = std::make_shared<const SystemDocument>(read_system(tree.root()));
      break;
    case DocumentKind::account:
      document.account = std::make_shared<const Account>(read_account(tree.root(), id));
      break;
    case DocumentKind::rule:
      document.rule = std::make_shared<const Rule>(read_rule(tree.root(), id));
      break;
    case DocumentKind::named_limit:
      document.named_limit = std::make_shared<const NamedLimit>(read_named_limit(tree.root(), id));
      break;
  }
  document.warnings = report.warnings();
  return document;
}

}  // namespace sipsieve::config
