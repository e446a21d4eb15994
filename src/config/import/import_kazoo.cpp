#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>
#include <tuple>

#include "config/edit/forms.hpp"
#include "config/edit/toml_format.hpp"
#include "config/import/import_support.hpp"
#include "config/import/json_text.hpp"
#include "config/import/kazoo_document.hpp"
#include "config/import/kazoo_inheritance.hpp"
#include "config/import/kazoo_owners.hpp"
#include "config/read/document.hpp"
#include "sipsieve/config/edit/edit.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

constexpr std::string_view kNothingOfKazoos =
    "has no account, device or rate_limits document of Kazoo's";

struct KazooFile {
  std::string path;
  std::string stem;
  FaultList report;
  std::vector<KazooDocument> documents;
};

// Puts Kazoo's documents together into one form for each of sipsieve's.
class KazooImport {
 public:
  explicit KazooImport(std::string default_account)
      : default_account_(std::move(default_account)) {}

  // Accounts before devices, those with ids first and limits last, so that each finds its owner.
  void add_all(std::vector<KazooFile>& files) {
    using Turn = std::tuple<KazooDocument::Kind, bool, bool>;
    std::multimap<Turn, std::pair<const KazooDocument*, KazooFile*>> all;
    for (KazooFile& file : files) {
      for (const KazooDocument& document : file.documents) {
        all.emplace(Turn{document.kind, document.only_limits, document.id.empty()},
                    std::pair{&document, &file});
      }
    }
    for (const auto& [turn, entry] : all) add(*entry.first, *entry.second);
  }

  Imported result() const {
    Imported imported;
    if (!system_.is_null()) imported.documents.emplace(kSystemDocument, format_document(system_));
    for (const auto& [id, own] : accounts_) {
      const std::string name = document_name(DocumentKind::account, id);
      FaultList report{name};
      json form = own;
      if (!form.contains("account")) {
        put_member(form, "account", inherited_limits(id, lineages_, accounts_, report));
      }
      imported.documents.emplace(name, format_document(form));
      warn_of_account(form, report);
      append(imported.warnings, report.warnings());
    }
    return imported;
  }

 private:
  void add(const KazooDocument& document, KazooFile& file) {
    if (document.kind == KazooDocument::Kind::system) return merge(system_, document, file);
    const bool is_account = document.kind == KazooDocument::Kind::account;
    const auto owner = is_account ? std::nullopt : find_device(document, file);
    const std::string account_id = owner ? owner->account : account_of(document, file);
    if (!is_valid_id(account_id)) {
      return file.report.error(0, document.id, in_quotes(account_id) + " cannot be an account id");
    }
    json& account = accounts_[account_id];
    KazooLineage& lineage = lineages_[account_id];
    if (is_account) {
      note_lineage(document, lineage, account.is_null());
      return merge(account, document, file);
    }

    json& devices = account["devices"];
    const std::string id = owner ? owner->device : device_of(document, devices, file);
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

  static void note_lineage(const KazooDocument& document, KazooLineage& lineage, bool first) {
    lineage.has_limits |= document.only_limits || document.form.contains("account") ||
                          document.form.contains("device");
    if (document.only_limits || !(first || lineage.ancestors_unknown)) return;
    lineage.ancestors = document.ancestors;
    lineage.ancestors_unknown = document.ancestors_unknown;
  }

  // The device that a document is about, among those of all accounts, where it names no account.
  std::optional<KazooOwner> find_device(const KazooDocument& document,
                                        const KazooFile& file) const {
    if (!document.account_id.empty()) return std::nullopt;
    const std::string& id = document.id.empty() ? document.own_id : document.id;
    for (const auto& [account, form] : accounts_) {
      const bool fits =
          document.only_limits || document.realm.empty() || lists_realm(form, document.realm);
      if (fits && member_of(form, "devices").contains(id)) return KazooOwner{account, id};
    }
    const bool anonymous = document.id.empty() && !document.form.contains("username");
    return anonymous ? device_named_by(file.path, accounts_) : std::nullopt;
  }

  static std::string device_of(const KazooDocument& document, const json& devices,
                               KazooFile& file) {
    std::string username = text_member(document.form, "username");
    if (devices.contains(document.id)) return document.id;
    // Kazoo finds limits by username, so they outlive the device that they were made for.
    if (!username.empty() && (document.only_limits || document.id.empty())) {
      for (const auto& device : devices.items()) {
        if (text_member(device.value(), "username") == username) return device.key();
      }
    }
    if (!document.id.empty()) return document.id;
    if (!username.empty()) return username;
    if (devices.size() == 1) return devices.begin().key();
    file.report.warning(0, document.own_id,
                        fmt::format("does not say which device it is for, and is imported for the "
                                    "user {}: put the device's id or username in the file's name",
                                    in_quotes(file.stem)));
    return file.stem;
  }

  std::string account_of(const KazooDocument& document, KazooFile& file) const {
    const bool is_account = document.kind == KazooDocument::Kind::account;
    if (is_account && !document.id.empty()) return document.id;
    if (!document.account_id.empty()) return document.account_id;
    if (is_account && accounts_.contains(document.own_id)) return document.own_id;
    if (!default_account_.empty()) return default_account_;
    const json& realms = member_of(document.form, "realms");
    std::string realm = realms.empty() ? document.realm : realms.front().get<std::string>();
    for (const auto& [id, form] : accounts_) {
      if (lists_realm(form, realm)) return id;
    }
    if (is_account && !realm.empty()) return realm;
    if (accounts_.size() == 1) return accounts_.begin()->first;
    if (std::string named = account_named_by(file.path, accounts_); !named.empty()) return named;
    file.report.warning(0, document.id.empty() ? document.own_id : document.id,
                        fmt::format("does not say which account it is for, and is imported as {}: "
                                    "put the account's id or realm in the file's path",
                                    in_quotes(file.stem)));
    return file.stem;
  }

  static bool lists_realm(const json& account, const std::string& realm) {
    const json& realms = member_of(account, "realms");
    return std::find(realms.begin(), realms.end(), realm) != realms.end();
  }

  static void merge(json& form, const KazooDocument& document, KazooFile& file) {
    if (form.is_null()) form = json::object();
    for (const auto& member : document.form.items()) {
      if (form.contains(member.key()) && form[member.key()] != member.value()) {
        // Kazoo notes the owner's name when limits are saved, and not when the name changes.
        if (document.only_limits && (member.key() == "username" || member.key() == "realms")) {
          file.report.warning(0, document.own_id,
                              "was saved for an earlier name of its owner, so it applies here but "
                              "not in Kazoo");
          continue;
        }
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
  KazooAccounts accounts_;
  std::map<std::string, KazooLineage> lineages_;  // has the same keys
};

KazooFile read_kazoo_file(const ImportFile& file) {
  const std::string stem = std::filesystem::path{file.name}.stem();
  KazooFile read{
      file.name, is_valid_id(stem) && stem != "-" ? stem : "imported", FaultList{file.name}, {}};
  bool is_kazoos = false;
  for (const json& value : parse_json_values(file.text, read.report)) {
    is_kazoos |= read_kazoo_documents(value, read.report, read.documents);
  }
  if (!is_kazoos && read.report.errors().empty()) read.report.error(0, "", kNothingOfKazoos);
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
  for (KazooFile& file : read) {
    if (imported.documents.empty() && file.report.errors().empty()) {
      append(errors, file.report.warnings());  // they say what it has instead
      file.report.error(0, "", kNothingOfKazoos);
    }
    append(errors, file.report.errors());
    append(imported.warnings, file.report.warnings());
  }
  imported.warnings.push_back({"", 0, "",
                               "Kazoo answers 603 within a calendar second or minute; sipsieve "
                               "counts in sliding windows and blocks the sender"});
  return finish_import(std::move(imported), std::move(errors));
}

}  // namespace sipsieve::config
