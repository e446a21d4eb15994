#include "config/import/kazoo_document.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "config/edit/forms.hpp"
#include "config/import/import_support.hpp"
#include "config/import/kazoo_access_list.hpp"
#include "config/read/words.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;
using KazooKind = KazooDocument::Kind;

std::string first_text(const json& object, std::initializer_list<const char*> keys) {
  for (const char* key : keys) {
    if (std::string text = text_member(object, key); !text.empty()) return text;
  }
  return {};
}

bool has_any(const json& object, Names keys) {
  return std::ranges::any_of(keys, [&](auto key) { return object.contains(std::string{key}); });
}

const json& limits_in(const json& document) {
  return document.contains("rate_limits") ? document["rate_limits"] : document;
}

bool has_limits_at_top(const json& document) {
  return has_any(document, kAccountSections) || has_any(document, kWindowNames);
}

// The API leaves out the type, and gives the document's own id like any other.
bool is_limits_document(const json& document) {
  if (document.contains("pvt_type")) return document["pvt_type"] == "rate_limits";
  constexpr std::array<std::string_view, 6> kOfAnOwner{"sip",   "device_type", "username",
                                                       "realm", "name",        "access_lists"};
  return (has_limits_at_top(document) || document.contains("rate_limits")) &&
         !has_any(document, kOfAnOwner);
}

bool is_system_document(const json& document) {
  const std::string id = first_text(document, {"_id", "id"});
  const json& defaults = member_of(document, "default");
  return id == "frontier" || defaults.contains("rate_limits") ||
         (id.empty() && defaults.is_object());
}

std::optional<KazooKind> kind_of(const json& document) {
  const std::string type = text_member(document, "pvt_type");
  const std::string owner = type == "rate_limits" ? text_member(document, "pvt_owner_type") : type;
  if (is_system_document(document)) return KazooKind::system;
  if (owner == "account") return KazooKind::account;
  if (owner == "device") return KazooKind::device;
  if (!owner.empty()) return std::nullopt;
  if (document.contains("sip") || document.contains("device_type")) return KazooKind::device;
  // A person has a username too, to log in with.
  constexpr std::array<std::string_view, 3> kOfAPerson{"first_name", "last_name", "priv_level"};
  if (has_any(document, kOfAPerson)) return std::nullopt;
  if (has_any(limits_in(document), kAccountSections)) return KazooKind::account;
  if (document.contains("username")) return KazooKind::device;
  if (document.contains("realm")) return KazooKind::account;
  if (has_any(limits_in(document), kWindowNames)) return KazooKind::device;
  return std::nullopt;
}

void warn_of_limits(const json& form, const std::string& path, FaultList& report) {
  for (const auto& member : form.items()) {
    const std::string inner = path.empty() ? member.key() : path + "." + member.key();
    if (member.value().is_object()) {
      warn_of_limits(member.value(), inner, report);
    } else if (member.value() == -1) {
      report.warning(0, inner, "-1 lifts this limit, where Kazoo rejects everything: 0 does that");
    }
  }
}

json read_kazoo_limits(const json& document, KazooKind kind, FaultList& report) {
  const Names sections = kind == KazooKind::device   ? Names{}
                         : kind == KazooKind::system ? Names{kScopeNames}
                                                     : Names{kAccountSections};
  // Where they stand at the top, they share it with the document's own members.
  json limits = json::object();
  if (document.contains("rate_limits")) {
    limits = document["rate_limits"];
  } else {
    for (const std::string_view key : sections.empty() ? Names{kWindowNames} : sections) {
      put_member(limits, key, member_of(document, std::string{key}));
    }
  }
  json form = json::object();
  if (limits.is_null()) return form;
  const Tree tree = Tree::from_json(limits, report);
  const json members = read_rate_limits(tree.root(), sections);
  for (const auto& member : members.items()) put_member(form, member.key(), member.value());
  warn_of_limits(form, "", report);
  return form;
}

void read_kazoo_system(const json& document, KazooDocument& out, FaultList& report) {
  out.form = read_kazoo_limits(document.contains("default") ? document["default"] : document,
                               KazooKind::system, report);
  for (const auto& member : document.items()) {
    if (member.key() != "default" && member.value().contains("rate_limits")) {
      report.warning(0, member.key(), "left out: limits are the same on every node");
    }
  }
  if (!out.form.contains("source") || !out.form.contains("system")) {
    report.warning(0, "",
                   "Kazoo's system document only gives defaults: add [source] and [system] "
                   "sections to stop scanners and forged floods");
  }
}

// The database lists them all, as the API does in its lists of descendants. Elsewhere the API names
// a reseller at most.
void read_ancestors(const json& document, KazooDocument& out) {
  const json& tree = member_of(document, document.contains("pvt_tree") ? "pvt_tree" : "tree");
  for (const json& ancestor : tree) {
    if (ancestor.is_string()) out.ancestors.push_back(ancestor.get<std::string>());
  }
  if (tree.is_array() || document.contains("pvt_type")) return;
  out.ancestors_unknown = member_of(document, "superduper_admin") != true;
  std::string reseller = text_member(document, "reseller_id");
  if (reseller.empty()) reseller = text_member(member_of(document, "_read_only"), "reseller_id");
  if (!reseller.empty() && reseller != out.id) out.ancestors.push_back(std::move(reseller));
}

// The members that say who it is and whom it admits, under sipsieve's names.
json subject_members(const json& document, KazooDocument& out, FaultList& report) {
  json given = json::object();
  const bool is_device = out.kind == KazooKind::device;
  if (!out.only_limits) put_member(given, "name", text_member(document, "name"));
  put_member(given, "access_lists",
             translate_access_list(member_of(document, "access_lists"), is_device, report));
  if (!is_device) {
    put_member(given, "realms", first_text(document, {"realm", "pvt_queryname"}));
    return given;
  }
  const json& sip = member_of(document, "sip");
  std::string username = text_member(sip, "username");
  std::string realm = text_member(sip, "realm");
  if (realm.empty()) realm = text_member(document, "realm");
  if (username.empty()) {
    username = first_text(document, {"username", "pvt_queryname"});
    if (const std::size_t at = username.rfind('@'); at != std::string::npos) {
      realm = username.substr(at + 1);
      username.resize(at);
    }
  }
  out.realm = sip::normal_realm(realm);
  put_member(given, "username", username);
  if (text_member(sip, "method") == "ip") put_member(given, "addresses", member_of(sip, "ip"));
  return given;
}

// An account's database is called account%2Fab%2Fcd%2Fef..., after the id abcdef...
std::string account_of_database(std::string name) {
  for (auto at = name.find("%2F"); at != std::string::npos; at = name.find("%2F", at))
    name.erase(at, 3);
  std::erase(name, '/');
  constexpr std::string_view kPrefix = "account";
  return name.starts_with(kPrefix) ? name.substr(kPrefix.size()) : "";
}

void read_kazoo_subject(const json& document, KazooDocument& out, FaultList& report) {
  out.only_limits = is_limits_document(document);
  // Limits under `rate_limits` are part of their owner, as in the first versions.
  const bool has_own_id =
      out.only_limits && (document.contains("pvt_type") || has_limits_at_top(document));
  (has_own_id ? out.own_id : out.id) = first_text(document, {"_id", "id"});
  if (has_own_id) out.id = text_member(document, "pvt_owner_id");
  out.account_id = first_text(document, {"pvt_account_id", "account_id"});
  if (out.account_id.empty())
    out.account_id = account_of_database(text_member(document, "pvt_account_db"));
  if (out.kind == KazooKind::account && !out.only_limits) read_ancestors(document, out);
  const json given = subject_members(document, out, report);

  FaultList members_report;
  const Tree tree = Tree::from_json(given, members_report);
  Account account;
  Device device;
  if (out.kind == KazooKind::account) {
    read_account_members(tree.root(), account);
    out.form = account_form(account);
  } else {
    read_device_members(tree.root(), device);
    out.form = device_form(device);
  }
  for (const Diagnostic& error : members_report.errors()) report.error(0, error.key, error.message);
  for (const Diagnostic& note : members_report.warnings()) {
    if (note.key.starts_with("access_lists")) report.warning(0, note.key, note.message);
  }
  out.form.update(read_kazoo_limits(document, out.kind, report));
  if (member_of(document, "enabled") == false) {
    report.warning(0, "enabled", "is limited like any other: sipsieve disables nobody");
  }
}

bool read_kazoo_reply(const json& reply, FaultList& report, std::vector<KazooDocument>& out) {
  if (const std::string status = text_member(reply, "status");
      status == "error" || status == "fatal") {
    report.error(0, "", "Kazoo replied with an error: " + in_quotes(text_member(reply, "message")));
    return true;
  }
  if (reply.contains("next_start_key")) {
    report.warning(0, "next_start_key",
                   "this is one page of a list: fetch it with ?paginate=false");
  }
  // What the API gives for an account or a device that has no limits.
  return reply["data"].empty() || read_kazoo_documents(reply["data"], report, out);
}

}  // namespace

bool read_kazoo_documents(const json& value, FaultList& report, std::vector<KazooDocument>& out) {
  if (value.is_array()) {
    bool any = false;
    for (const json& item : value) any |= read_kazoo_documents(item, report, out);
    return any;
  }
  if (!value.contains("pvt_type")) {
    if (member_of(value, "data").is_structured()) return read_kazoo_reply(value, report, out);
    for (const char* wrapper : {"rows", "docs", "doc"}) {
      if (member_of(value, wrapper).is_structured()) {
        return read_kazoo_documents(value[wrapper], report, out);
      }
    }
  }
  if (member_of(value, "pvt_deleted") == true || member_of(value, "_deleted") == true) return true;
  const std::string id = first_text(value, {"_id", "id"});
  const auto kind = kind_of(value);
  if (!kind) {
    // A dump has many that say what else they are.
    if (value.contains("pvt_type") || id.starts_with("_design/")) return false;
    const bool is_list = value.contains("cidrs") || value.contains("user_agent");
    report.warning(0, id,
                   is_list ? "left out: an access list alone does not say whose it is. The "
                             "document of its account or device has it too"
                           : "left out: not an account, a device or rate limits");
    return is_list;
  }
  FaultList inner;
  KazooDocument& document = out.emplace_back();
  document.kind = *kind;
  if (*kind == KazooKind::system) {
    read_kazoo_system(value, document, inner);
  } else {
    read_kazoo_subject(value, document, inner);
  }
  report_under(inner, id, report);
  return true;
}

}  // namespace sipsieve::config
