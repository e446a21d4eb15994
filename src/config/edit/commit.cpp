#include "config/edit/commit.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>
#include <vector>

#include "config/edit/forms.hpp"
#include "config/edit/toml_editor.hpp"
#include "config/files/encoding.hpp"
#include "config/files/replace_file.hpp"
#include "config/snapshot_parts.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/runtime_addresses.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;
using Rewritten = std::expected<FileContent, Refusal>;

constexpr int kCommitAttempts = 5;
constexpr Duration kTimeForAnEditor = 20ms;

std::unexpected<Refusal> disk_failure(std::string_view path, std::string_view cause) {
  return std::unexpected(
      Refusal{Refusal::Kind::failed, fmt::format("{}: {}", printable(path), cause)});
}

std::unexpected<Refusal> edited_by_hand(std::string_view path) {
  return conflict(
      fmt::format("{} has a hand edit that is not in force yet and would be lost; "
                  "try again once it has been loaded",
                  printable(path)));
}

const Document* find_document(const Snapshot& snapshot, std::string_view name) {
  const Documents& documents = snapshot.parts().sources.documents;
  const auto found = documents.find(name);
  return found == documents.end() ? nullptr : &found->second;
}

// Whether the file is as `known` has it.
bool is_known(const FileContent& bytes, const Document* known) {
  if (!bytes || known == nullptr) return !bytes && known == nullptr;
  const auto text = decode_text(*bytes);
  return text && hash_of_text(*text) == known->text_hash;
}

Document read_bytes(std::string_view name, std::string_view bytes, FaultList& report) {
  auto text = decode_document(bytes, report);
  if (!text) report.error(0, "", text.error());
  return read_document(*DocumentName::parse(name), std::move(text).value_or(""), report);
}

json form_of(const Document* document, const std::optional<std::string>& device_id) {
  if (document == nullptr) return {};
  if (document->system) return system_form(*document->system);
  if (document->named_limit) return named_limit_form(*document->named_limit);
  if (!device_id) return account_form(*document->account);
  const Device* device = document->account->find_device_by_id(*device_id);
  return device == nullptr ? json{} : device_form(*device);
}

// Whether `next` changes a value that was itself changed between `known` and `found`.
bool undoes(const json& known, const json& found, const json& next) {
  if (known == found || found == next) return false;
  if (!known.is_object() && !found.is_object()) return true;
  for (const json* side : {&known, &found}) {
    for (const auto& member : side->items()) {
      const std::string& key = member.key();
      if (undoes(member_of(known, key), member_of(found, key), member_of(next, key))) return true;
    }
  }
  return false;
}

// Reading the edited file finds these too, but cannot tell which of two devices is the newcomer.
Diagnostics clashes(const Account& account, const std::string& device_id, const json& form) {
  Diagnostics errors;
  const auto clash = [&](const char* field, std::string_view value, const Device& owner) {
    errors.push_back(
        {"", 0, field,
         fmt::format("{} already belongs to device {}", in_quotes(value), in_quotes(owner.id))});
  };
  const std::string username = form.value("username", device_id);
  std::vector<std::string_view> addresses;
  for (const json& address : member_of(form, "addresses")) {
    addresses.emplace_back(address.get_ref<const std::string&>());
  }
  std::ranges::sort(addresses);
  for (const Device& other : account.devices) {
    if (other.id == device_id) continue;
    if (other.username == username) clash("username", username, other);
    for (const std::string& address : written_addresses(other)) {
      if (std::ranges::binary_search(addresses, std::string_view{address})) {
        clash("addresses", address, other);
      }
    }
  }
  return errors;
}

Rewritten apply_change(const Snapshot& current, const DocumentChange& change,
                       const FileContent& bytes) {
  const std::string path = current.parts().sources.path_of(change.document);
  if (!bytes && change.device)
    return not_found("account", DocumentName::parse(change.document)->id);
  const Document* known = find_document(current, change.document);
  const bool is_current = is_known(bytes, known);
  FaultList report{path};
  Document on_disk;
  if (bytes) on_disk = is_current ? *known : read_bytes(change.document, *bytes, report);
  if (!report.errors().empty()) {
    return conflict("the file has a fault to mend first: " + to_string(report.errors().front()));
  }

  const json before = form_of(bytes ? &on_disk : nullptr, change.device);
  const auto after = change.apply(before);
  if (!after) return std::unexpected(after.error());
  if (change.device && !after->is_null()) {
    const Diagnostics errors = clashes(*on_disk.account, *change.device, *after);
    if (!errors.empty()) return invalid(errors);
  }
  const bool deletes_file = after->is_null() && !change.device;
  if (known != nullptr && bytes && !is_current &&
      (deletes_file || undoes(form_of(known, change.device), before, *after))) {
    return edited_by_hand(path);
  }
  if (deletes_file) return std::nullopt;
  if (!bytes) return format_document(*after);

  NarrowText narrow = *NarrowText::from_bytes(*bytes);
  TomlEditor editor{std::move(narrow.text)};
  editor.change(change.device ? KeyPath{"devices", *change.device} : KeyPath{}, before, *after);
  narrow.text = editor.text();
  auto edited = narrow.to_bytes();
  if (!edited) return disk_failure(path, edited.error());
  return std::move(*edited);
}

// The snapshot that there would be with these bytes in the file.
Edited try_out(const Snapshot& current, const std::string& name, const FileContent& bytes) {
  Sources sources = current.parts().sources;
  FaultList report{sources.path_of(name)};
  std::erase_if(sources.warnings,
                [&](const Diagnostic& warning) { return warning.file == sources.path_of(name); });
  if (bytes && bytes->size() > kMaxFileSize) {
    report.error(0, "", "would be larger than the limit of " + format_size(kMaxFileSize));
  } else if (bytes) {
    sources.documents[name] = read_bytes(name, *bytes, report);
  } else {
    sources.documents.erase(name);
  }
  auto loaded = assemble(std::move(sources), report.errors(), name);
  if (!loaded) return invalid(loaded.error());
  return Edit{std::move(*loaded), name, bytes ? FileContent{*decode_text(*bytes)} : std::nullopt};
}

template <typename Rewrite>
Edited commit_file(const Snapshot& current, const std::string& name, Rewrite rewrite) {
  const std::string path = current.parts().sources.path_of(name);
  if (current.settings_file().empty()) return disk_failure(path, "was not loaded from a folder");
  for (int attempt = 0; attempt < kCommitAttempts; ++attempt) {
    if (attempt > 0) std::this_thread::sleep_for(kTimeForAnEditor);
    const auto found = read_if_present(path);
    if (!found) return disk_failure(path, found.error());
    const Rewritten bytes = rewrite(*found);
    if (!bytes) return std::unexpected(bytes.error());
    Edited edit = try_out(current, name, *bytes);
    if (!edit) return edit;
    const auto replaced = replace_file(path, *found, *bytes);
    if (!replaced) return disk_failure(path, replaced.error());
    if (*replaced == Replaced::yes) return edit;
  }
  return conflict(fmt::format("{} is being written by another program", printable(path)));
}

}  // namespace

std::unexpected<Refusal> invalid(const Diagnostics& errors) {
  Refusal refusal;
  for (const Diagnostic& error : errors) {
    refusal.fields.emplace(error.key.empty() ? "data" : error.key, error.message);
  }
  refusal.message = to_string(Diagnostic{"", 0, errors.front().key, errors.front().message});
  return std::unexpected(std::move(refusal));
}

std::unexpected<Refusal> not_found(std::string_view what, std::string_view id) {
  return std::unexpected(Refusal{Refusal::Kind::not_found,
                                 fmt::format("there is no {} {}", what, in_quotes(id)),
                                 printable(id)});
}

std::unexpected<Refusal> conflict(std::string message) {
  return std::unexpected(Refusal{Refusal::Kind::conflict, std::move(message)});
}

Edited commit(const Snapshot& current, const DocumentChange& change) {
  Edited edit = commit_file(current, change.document, [&](const FileContent& bytes) {
    return apply_change(current, change, bytes);
  });
  if (edit || !change.device) return edit;
  // A client knows a device's fields by their own names, and a clash may show on the other device.
  std::map<std::string, std::string> fields;
  for (auto& [key, message] : edit.error().fields) {
    const std::string last = key.substr(key.rfind('.') + 1);
    fields.emplace(!key.starts_with("devices.") ? key
                   : last == "addresses"        ? last
                                                : "username",
                   std::move(message));
  }
  edit.error().fields = std::move(fields);
  return edit;
}

Edited put_document(const Snapshot& current, std::string_view document,
                    std::optional<std::string_view> text) {
  if (!DocumentName::parse(document)) {
    return invalid({{"", 0, "id", in_quotes(document) + " is not the name of a document"}});
  }
  const std::string name{document};
  return commit_file(current, name, [&](const FileContent& bytes) -> Rewritten {
    if (bytes && text && decode_text(*bytes) == *text) return bytes;
    if (bytes && !is_known(bytes, find_document(current, name))) {
      return edited_by_hand(current.parts().sources.path_of(name));
    }
    return text ? FileContent{*text} : std::nullopt;
  });
}

}  // namespace sipsieve::config
