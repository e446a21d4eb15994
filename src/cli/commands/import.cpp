#include "sipsieve/config/import/import.hpp"

#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/documents.hpp"
#include "cli/output/diagnostics.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::cli {
namespace {

Outcome<std::vector<config::ImportFile>> read_imports(const ImportOptions& options) {
  std::vector<config::ImportFile> files;
  for (const std::string& name : options.files) {
    auto content = config::read_file_bytes(name);
    if (!content) return failed("{}", content.error());
    files.push_back({name == "-" ? "stdin" : name, std::move(*content)});
  }
  return files;
}

Outcome<> deliver_import(const Context& context, const ImportOptions& options,
                         const std::expected<config::Imported, config::Diagnostics>& imported) {
  if (!imported) return failed("{}", config::to_string(imported.error()));
  const Console& console = context.console;
  const DocumentTexts& documents = imported->documents;
  warn_of(console, imported->warnings);
  if (options.output) {
    const auto saved = save_documents(documents, *options.output);
    if (!saved) return failed("{}", saved.error());
  }

  if (context.json) {
    console.json({{"documents", documents}, {"warnings", diagnostics_json(imported->warnings)}});
  } else if (options.output) {
    console.line("Wrote {} to {}.", counted(documents.size(), "document"),
                 printable(*options.output, 1000));
  } else {
    std::string_view gap;
    for (const auto& [name, content] : documents) {
      console.out << std::exchange(gap, "\n") << "# ==> " << name << " <==\n" << content;
    }
    if (documents.size() > 1) {
      console.warn("these are {} documents: --output DIR writes each to its file",
                   documents.size());
    }
  }
  return {};
}

}  // namespace

Outcome<> import_kazoo(const Context& context, const ImportOptions& options) {
  const auto files = read_imports(options);
  if (!files) return std::unexpected(files.error());
  return deliver_import(context, options, config::import_kazoo(*files, options.account));
}

Outcome<> import_apicast(const Context& context, const ImportOptions& options) {
  const auto files = read_imports(options);
  if (!files) return std::unexpected(files.error());
  return deliver_import(context, options, config::import_apicast(files->front()));
}

}  // namespace sipsieve::cli
