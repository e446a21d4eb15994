#include "config/import/kazoo_document.hpp"

#include <algorithm>
#include <optional>

#include "config/edit/forms.hpp"
#include "config/import/import_support.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;
using KazooKind = KazooDocument::Kind;

// Real phones send this many when they boot, with a challenge and a retry.
constexpr int kRegistrationsOfAPhone = 2;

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

std::optional<KazooKind> kind_of(const json& document) {
  const std::string type = text_member(document, "pvt_type");
  const std::string owner = type == "rate_limits" ? text_member(document, "pvt_owner_type") : type;
  if (first_text(document, {"_id", "id"}) == "frontier" ||
      member_of(document, "default").is_object()) {
    return KazooKind::system;
  }
  if (owner == "account") return KazooKind::account;
  if (owner == "device") return KazooKind::device;
  if (!owner.empty()) return std::nullopt;
  if (document.contains("sip") || document.contains("device_type")) return KazooKind::device;
  if (document.contains("realm") || has_any(limits_in(document), kAccountSections)) {
    return KazooKind::account;
  }
  if (has_any(limits_in(document), kWindowNames)) return KazooKind::device;
  return std::nullopt;
}

void warn_of_limits(const json& form, const std::string& path, bool of_a_device,
                    FaultList& report) {
  for (const auto& member : form.items()) {
    const std::string inner = path.empty() ? member.key() : path + "." + member.key();
    if (member.value().is_object()) {
      warn_of_limits(member.value(), inner, of_a_device || member.key() == "device", report);
    } else if (member.value() == -1) {
      report.warning(0, inner, "-1 lifts this limit, where Kazoo rejects everything: 0 does that");
    } else if (of_a_device && inner.ends_with("per_second.registrations") &&
               member.value() <= kRegistrationsOfAPhone) {
      report.warning(0, inner, "a phone that boots sends 2 in a second: 4 leaves it room");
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
  warn_of_limits(form, "", kind == KazooKind::device, report);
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

void read_kazoo_subject(const json& document, KazooDocument& out, FaultList& report) {
  const bool is_limits = text_member(document, "pvt_type") == "rate_limits";
  const json& sip = member_of(document, "sip");
  out.id = is_limits ? text_member(document, "pvt_owner_id") : first_text(document, {"_id", "id"});
  out.account_id = first_text(document, {"pvt_account_id", "account_id"});
  out.realm = sip::normal_realm(text_member(sip, "realm"));

  json given = json::object();
  if (!is_limits) put_member(given, "name", text_member(document, "name"));
  put_member(given, "access_lists", member_of(document, "access_lists"));
  const std::string query_name = text_member(document, "pvt_queryname");
  if (out.kind == KazooKind::account) {
    put_member(given, "realms", is_limits ? query_name : text_member(document, "realm"));
  } else {
    put_member(given, "username", is_limits ? query_name : text_member(sip, "username"));
    if (text_member(sip, "method") == "ip") put_member(given, "addresses", member_of(sip, "ip"));
  }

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
  out.form.update(read_kazoo_limits(document, out.kind, report));
  if (member_of(document, "enabled") == false) {
    report.warning(0, "enabled", "is limited like any other: sipsieve disables nobody");
  }
}

}  // namespace

void read_kazoo_documents(const json& value, FaultList& report, std::vector<KazooDocument>& out) {
  if (value.is_array()) {
    for (const json& item : value) read_kazoo_documents(item, report, out);
    return;
  }
  for (const char* wrapper : {"data", "rows", "docs", "doc"}) {
    if (member_of(value, wrapper).is_structured() && !value.contains("pvt_type")) {
      return read_kazoo_documents(value[wrapper], report, out);
    }
  }
  if (member_of(value, "pvt_deleted") == true || member_of(value, "_deleted") == true) return;
  const std::string id = first_text(value, {"_id", "id"});
  const auto kind = kind_of(value);
  if (!kind) {
    // A dump has many that say what else they are.
    if (value.contains("pvt_type") || id.starts_with("_design/")) return;
    return report.warning(0, id, "left out: not an account, a device or rate limits");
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
}

}  // namespace sipsieve::config
