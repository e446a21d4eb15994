#include "sipsieve/config/read/load.hpp"

#include <fcntl.h>

#include <algorithm>

#include "config/files/encoding.hpp"
#include "config/read/folder.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::config {
namespace {

namespace fs = std::filesystem;

Result<std::string> read_decoded(int fd, FaultList& report) {
  const auto bytes = read_all(fd, kMaxFileSize);
  return bytes ? decode_document(*bytes, report) : bytes;
}

// Gives defaults where the file is faulty.
Settings read_settings_text(Result<std::string> text, const fs::path& folder, FaultList& report) {
  if (!text) report.error(0, "", text.error());
  const Tree tree = Tree::from_toml(std::move(text).value_or(""), report);
  return read_settings(tree.root(), folder);
}

Settings read_settings_file(const fs::path& file, FaultList& report) {
  const Fd fd{::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)};
  return read_settings_text(
      fd ? read_decoded(fd.get(), report) : failure("cannot be read: {}", errno_text()),
      file.parent_path(), report);
}

fs::path made_absolute(const fs::path& file) {
  std::error_code ignored;
  fs::path plain;
  for (const fs::path& part : fs::absolute(file, ignored)) {
    if (part != ".") plain /= part;
  }
  return plain;
}

class DocumentLoader {
 public:
  DocumentLoader(Sources& sources, const Sources* previous, const IsUnfinished& is_unfinished,
                 Diagnostics& errors)
      : sources_(sources), is_unfinished_(is_unfinished), errors_(errors) {
    if (previous != nullptr && previous->settings.limits_dir == sources.settings.limits_dir) {
      previous_ = &previous->documents;
    }
  }

  void load_all() {
    const Listing listing = list_documents(sources_.settings.limits_dir);
    append(errors_, listing.errors);
    append(sources_.warnings, listing.warnings);
    for (const std::string& name : listing.documents) load_one(name);
    if (previous_ == nullptr) return;
    // Some editors move a file away before they write its successor.
    for (const auto& [name, document] : *previous_) {
      if (!sources_.documents.contains(name) && is_unfinished_(sources_.path_of(name))) {
        sources_.documents.emplace(name, document);
      }
    }
  }

 private:
  void load_one(const std::string& name) {
    const std::string path = sources_.path_of(name);
    const Document* old = find_previous(name);
    const auto stamp = settled_stamp(path);
    if (old != nullptr && stamp && stamp == old->stamp) return keep(name, old);
    if (is_unfinished_(path)) return keep(name, old);

    const auto fd = open_regular_file(path);
    if (fd && previous_ != nullptr && writers_of(fd->get()) == Writers::some)
      return keep(name, old);
    FaultList report{path};
    auto text = fd ? read_decoded(fd->get(), report) : std::unexpected(fd.error());
    // Asked again, since a save may have begun while it was read.
    if (is_unfinished_(path)) return keep(name, old);

    if (text) {
      // The same text in another encoding may have other warnings.
      const bool same = old != nullptr && old->text_hash == hash_of_text(*text) &&
                        old->warnings == report.warnings();
      Document document =
          same ? *old : read_document(*DocumentName::parse(name), std::move(*text), report);
      document.stamp = stamp;
      keep(name, &document);
    } else {
      report.error(0, "", text.error());
    }
    append(errors_, report.errors());
  }

  const Document* find_previous(const std::string& name) const {
    if (previous_ == nullptr) return nullptr;
    const auto found = previous_->find(name);
    return found == previous_->end() ? nullptr : &found->second;
  }

  void keep(const std::string& name, const Document* document) {
    if (document == nullptr) return;
    sources_.documents.emplace_hint(sources_.documents.end(), name, *document);
  }

  Sources& sources_;
  const Documents* previous_ = nullptr;
  const IsUnfinished& is_unfinished_;
  Diagnostics& errors_;
};

bool never_unfinished(const std::string& /*path*/) { return false; }

// A mistyped or vanished folder must not pass for one that sets no limits.
void check_limits_dir(const Sources& sources, const Sources* previous, FaultList& report) {
  const fs::path& folder = sources.settings.limits_dir;
  std::error_code error;
  if (fs::exists(folder, error) || error) return;
  const bool is_default = folder == sources.settings_file.parent_path() / Settings().limits_dir;
  if (is_default && (previous == nullptr || previous->documents.empty())) return;
  report.error(0, "limits_dir", fmt::format("the folder {} does not exist", folder.native()));
}

}  // namespace

Loaded load_files(const fs::path& settings_file, const Sources* previous,
                  const IsUnfinished& is_unfinished) {
  Sources sources;
  sources.settings_file = settings_file;
  if (previous != nullptr) sources.addresses = previous->addresses;
  FaultList report{settings_file.native()};
  sources.settings = read_settings_file(settings_file, report);
  if (previous != nullptr && is_unfinished(settings_file)) {
    sources.settings = previous->settings;
    report = FaultList{settings_file.native()};
  }
  check_limits_dir(sources, previous, report);
  sources.warnings = report.warnings();
  Diagnostics errors = report.errors();
  DocumentLoader{sources, previous, is_unfinished, errors}.load_all();
  return assemble(std::move(sources), std::move(errors));
}

Loaded load(const fs::path& settings_file) {
  return load_files(made_absolute(settings_file), nullptr, never_unfinished);
}

Loaded reload(const Snapshot& previous) {
  return load_files(previous.settings_file(), &previous.parts().sources, never_unfinished);
}

std::expected<Settings, Diagnostics> load_settings(const fs::path& settings_file) {
  const fs::path file = made_absolute(settings_file);
  FaultList report{file.native()};
  Settings settings = read_settings_file(file, report);
  if (!report.errors().empty()) return std::unexpected(report.errors());
  return settings;
}

Settings salvage_settings(const fs::path& settings_file) {
  const fs::path file = made_absolute(settings_file);
  FaultList report;
  return read_settings_file(file, report);
}

Loaded load_texts(std::string_view settings, const std::map<std::string, std::string>& documents) {
  Sources sources;
  FaultList settings_report{"sipsieve.toml"};
  sources.settings = read_settings_text(decode_text(settings), {}, settings_report);
  sources.warnings = settings_report.warnings();
  Diagnostics errors = settings_report.errors();
  for (const auto& [name, bytes] : documents) {
    FaultList report{name};
    const auto parsed = DocumentName::parse(name);
    auto text = parsed ? decode_document(bytes, report) : failure("is not the name of a document");
    if (text) {
      sources.documents.emplace(name, read_document(*parsed, std::move(*text), report));
    } else {
      report.error(0, "", text.error());
    }
    append(errors, report.errors());
  }
  return assemble(std::move(sources), std::move(errors));
}

}  // namespace sipsieve::config
