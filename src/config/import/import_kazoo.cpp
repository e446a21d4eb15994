#include <algorithm>
#include <filesystem>

#include "config/edit/forms.hpp"
#include "config/edit/toml_format.hpp"
#include "config/import/import_support.hpp"
#include "config/import/json_text.hpp"
#include "config/import/kazoo_document.hpp"
#include "config/read/document.hpp"
#include "sipsieve/config/edit/edit.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

struct KazooFile {
  std::string stem;
  FaultList report;
  std::vector<KazooDocument> documents;
};

// Puts Kazoo's documents together into one form for each of sipsieve's.
class KazooImport {
 public:
  explicit KazooImport(std::string default_account)
      : default_account_(std::move(default_account)) {}

  // Accounts before devices, and those with ids first, so that the others can find their owners.
  void add_all(std::vector<KazooFile>& files) {
    using enum KazooDocument::Kind;
    for (const auto kind : {system, account, device}) {
      for (const bool named : {true, false}) {
        for (KazooFile& file : files) {
          for (const KazooDocument& document : file.documents) {
            if (document.kind == kind && document.id.empty() != named) add(document, file);
          }
        }
      }
    }
  }

  Imported result() const {
    Imported imported;
    if (!system_.is_null()) imported.documents.emplace(kSystemDocument, format_document(system_));
    for (const auto& [id, form] : accounts_) {
      const std::string name = document_name(DocumentKind::account, id);
      imported.documents.emplace(name, format_document(form));
      FaultList report{name};
      warn_of_account(form, report);
      append(imported.warnings, report.warnings());
    }
    return imported;
  }

 private:
  void add(const KazooDocument& document, KazooFile& file) {
    if (document.kind == KazooDocument::Kind::system) return merge(system_, document, file);
    const std::string account_id = account_of(document, file);
    if (!is_valid_id(account_id)) {
      return file.report.error(0, document.id, in_quotes(account_id) + " cannot be an account id");
    }
    json& account = accounts_[account_id];
    if (document.kind == KazooDocument::Kind::account) return merge(account, document, file);

    json& devices = account["devices"];
    std::string id = document.id;
    if (id.empty()) id = text_member(document.form, "username");
    if (id.empty()) id = devices.size() == 1 ? devices.begin().key() : file.stem;
    merge(devices[id], document, file);
    if (document.realm.empty() || lists_realm(account, document.realm)) return;
    if (account.contains("realms")) {
      file.report.warning(0, id,
                          fmt::format("its own realm {} is left out: add it to `realms`",
                                      in_quotes(document.realm)));
    } else {
      account["realms"].push_back(document.realm);
    }
  }

  std::string account_of(const KazooDocument& document, const KazooFile& file) const {
    const bool is_account = document.kind == KazooDocument::Kind::account;
    if (is_account && !document.id.empty()) return document.id;
    if (!document.account_id.empty()) return document.account_id;
    if (!default_account_.empty()) return default_account_;
    const json& realms = member_of(document.form, "realms");
    std::string realm = realms.empty() ? document.realm : realms.front().get<std::string>();
    for (const auto& [id, form] : accounts_) {
      if (lists_realm(form, realm)) return id;
    }
    if (is_account && !realm.empty()) return realm;
    return accounts_.size() == 1 ? accounts_.begin()->first : file.stem;
  }

  static bool lists_realm(const json& account, const std::string& realm) {
    const json& realms = member_of(account, "realms");
    return std::find(realms.begin(), realms.end(), realm) != realms.end();
  }

  static void merge(json& form, const KazooDocument& document, KazooFile& file) {
    if (form.is_null()) form = json::object();
    for (const auto& member : document.form.items()) {
      if (form.contains(member.key()) && form[member.key()] != member.value()) {
        file.report.warning(0, member.key(), "replaces what an earlier document set");
      }
      form[member.key()] = member.value();
    }
  }

  static void warn_of_account(const json& account, FaultList& report) {
    if (!account.contains("realms")) {
      report.warning(0, "realms", "no document gave a realm: add it, or no request will match");
    }
    for (const auto& device : member_of(account, "devices").items()) {
      if (inherits(device.value(), member_of(account, "device"))) {
        report.warning(0, "devices." + device.key(),
                       "its missing keys come from the account, where Kazoo takes the system's");
      }
    }
  }

  static bool inherits(const json& device, const json& section) {
    if (!device.contains("per_second") && !device.contains("per_minute")) return false;
    for (const auto& window : section.items()) {
      for (const auto& counter : window.value().items()) {
        if (!member_of(device, window.key()).contains(counter.key())) return true;
      }
    }
    return false;
  }

  std::string default_account_;
  json system_;
  std::map<std::string, json> accounts_;
};

KazooFile read_kazoo_file(const ImportFile& file) {
  const std::string stem = std::filesystem::path{file.name}.stem();
  KazooFile read{is_valid_id(stem) && stem != "-" ? stem : "imported", FaultList{file.name}, {}};
  for (const json& value : parse_json_values(file.text, read.report)) {
    read_kazoo_documents(value, read.report, read.documents);
  }
  if (read.documents.empty() && read.report.errors().empty()) {
    read.report.error(0, "", "has no account, device or rate_limits document of Kazoo's");
  }
  return read;
}

}  // namespace

std::expected<Imported, Diagnostics> import_kazoo(const std::vector<ImportFile>& files,
                                                  const std::string& account_id) {
  std::vector<KazooFile> read;
  read.reserve(files.size());
  for (const ImportFile& file : files) read.push_back(read_kazoo_file(file));
  KazooImport conversion{account_id};
  conversion.add_all(read);

  Imported imported = conversion.result();
  Diagnostics errors;
  for (const KazooFile& file : read) {
    append(errors, file.report.errors());
    append(imported.warnings, file.report.warnings());
  }
  imported.warnings.push_back({"", 0, "",
                               "Kazoo answers 603 within a calendar second or minute; sipsieve "
                               "counts in sliding windows and blocks the sender"});
  return finish_import(std::move(imported), std::move(errors));
}

}  // namespace sipsieve::config
