#include "sipsieve/config/edit/edit.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/edit/commit.hpp"
#include "config/edit/forms.hpp"
#include "config/edit/tenant.hpp"
#include "config/import/json_text.hpp"
#include "config/read/aliases.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"

// Each edit reads its request into members of a form, where null removes one, and commits those.
namespace sipsieve::config {
namespace {

using nlohmann::json;
using NextForm = std::expected<json, Refusal>;

constexpr std::size_t kLongestId = 128;

enum class Existence : std::uint8_t { must_exist, must_be_new };

std::unexpected<Refusal> bad_id(std::string_view id) {
  return invalid({{"", 0, "id",
                   fmt::format("expected 1 to {} letters, digits and _-.@+ with no leading dot, "
                               "found {}",
                               kLongestId, in_quotes(id))}});
}

// A file that was named by hand may have an id that the API would not give.
bool names_a_file(DocumentKind kind, std::string_view id) {
  return DocumentName::parse(document_name(kind, id)).has_value();
}

json with_members(json form, json members) {
  if (form.is_null()) form = json::object();
  for (const auto& member : members.items())
    put_member(form, member.key(), std::move(member.value()));
  return form;
}

// Kazoo's documents have the value under its own name, and some clients send it so.
Field without_wrapper(const Field& field, std::string_view name) {
  return field[name] && field.members().size() == 1 ? field[name] : field;
}

// Null `members` remove the subject. A missing subject is told before `errors`, as a 404 before a
// 400.
Edited edit_subject(const Snapshot& current, const Subject& subject, Existence existence,
                    const json& members, const Diagnostics& errors = {}, const json& aliases = {}) {
  if (!names_a_file(DocumentKind::account, subject.account)) {
    return not_found("account", subject.account);
  }
  const std::string_view what = subject.device ? "device" : "account";
  const std::string id = subject.device.value_or(subject.account);
  const auto apply = [&](json form) -> NextForm {
    if (form.is_null() && existence == Existence::must_exist) return not_found(what, id);
    if (!errors.empty()) return invalid(errors);
    if (!form.is_null() && existence == Existence::must_be_new) {
      return conflict(fmt::format("the {} {} exists already", what, in_quotes(id)));
    }
    NextForm meant = members.is_null() ? members : reconcile(members, aliases, form, subject);
    if (meant && subject.by_tenant) meant = as_tenant(current, subject, form, *meant);
    if (!meant || meant->is_null()) return meant;
    form = with_members(std::move(form), std::move(*meant));
    // A table with no key in it might vanish from the file, and the device with it.
    if (subject.device && form.empty()) form["username"] = id;
    return form;
  };
  return commit(current, {document_of(subject), subject.device, apply});
}

Names sections_of(const Subject& subject) { return subject.device ? Names{} : kAccountSections; }

json read_account_body(const Field& root) {
  root.has_only(
      {"id", "name", "realm", "realms", "tier", "rate_limits", "access_lists", "failures"});
  Account account;
  read_account_members(root, account);
  return account_form(account);
}

json read_device_body(const Field& root, const std::string& id) {
  root.has_only({"id", "name", "username", "addresses", "tier", "rate_limits", "access_lists"});
  Device device;
  device.id = id;
  read_device_members(root, device);
  json form = device_form(device);
  form["username"] = device.username;
  return form;
}

json read_subject_body(const Subject& subject, const json& data, FaultList& report) {
  json body = with_document_names(data, subject);
  std::vector<std::string> removed;
  for (const auto& member : body.items()) {
    if (body.is_object() && member.value().is_null()) removed.push_back(member.key());
  }
  for (const std::string& key : removed) body.erase(key);
  const Tree tree = Tree::from_json(body, report);
  for (const std::string& key : removed) body[key] = nullptr;
  for (json& value : body) value.clear();  // from here on only the keys matter
  json form = subject.device ? read_device_body(tree.root(), *subject.device)
                             : read_account_body(tree.root());
  json members = json::object();
  for (const char* key :
       {"name", "realms", "username", "addresses", "tier", "access_lists", "failures"}) {
    if (body.contains(key)) members[key] = std::move(form[key]);
  }
  if (body.contains("rate_limits")) {
    members.update(read_rate_limits(tree.root()["rate_limits"], sections_of(subject)));
  }
  return members;
}

json read_aliases(const Subject& subject, const json& data, FaultList& report) {
  const json body = alias_body(data, subject);
  return body.is_null() ? body : read_subject_body(subject, body, report);
}

Edited edit_system(const Snapshot& current, const FaultList& report,
                   const std::function<NextForm(json)>& apply) {
  if (!report.errors().empty()) return invalid(report.errors());
  return commit(current, {std::string{kSystemDocument}, std::nullopt, apply});
}

Edited edit_tiers(const Snapshot& current, const FaultList& report, const char* key,
                  const json& list) {
  return edit_system(current, report, [&](json form) {
    const json tiers = with_members(member_of(form, "tiers"), json::object({{key, list}}));
    return with_members(std::move(form), json::object({{"tiers", tiers}}));
  });
}

std::string decoded_body(std::string_view body, FaultList& report) {
  auto text = decode_text(body);
  if (!text) report.error(0, "", text.error());
  return std::move(text).value_or("");
}

// "10000,20000", also in quotes or brackets.
json split_capacities(std::string_view text, FaultList& report) {
  text = trim(text);
  if (text.size() > 1 && (text.starts_with('"') || text.starts_with('['))) {
    text = text.substr(1, text.size() - 2);
  }
  json list = json::array();
  for (bool more = true; more && list.size() <= kMaxTier + 1;) {
    const std::string_view item = trim(take_while(text, [](char c) { return c != ','; }));
    if (item.size() == 3 && item.starts_with('0') && !list.empty()) {
      report.error(0, "", "a comma separates tiers: write each number without one, as in 1000");
    }
    list.push_back(item);
    more = !text.empty();
    text.remove_prefix(more ? 1 : 0);
  }
  return list;
}

}  // namespace

bool is_valid_id(std::string_view id) {
  const auto allowed = [](char c) {
    return is_bare_key_char(c) || c == '.' || c == '@' || c == '+';
  };
  return !id.empty() && id.size() <= kLongestId && !id.starts_with('.') &&
         std::ranges::all_of(id, allowed);
}

std::string document_of(const Subject& subject) {
  return document_name(DocumentKind::account, subject.account);
}

std::string document_of_named_limit(std::string_view id) {
  return document_name(DocumentKind::named_limit, id);
}

Edited set_rate_limits(const Snapshot& current, const Subject& subject, const json& data) {
  FaultList report;
  const Tree tree = Tree::from_json(data, report);
  const json members =
      read_rate_limits(without_wrapper(tree.root(), "rate_limits"), sections_of(subject));
  return edit_subject(current, subject, Existence::must_exist, members, report.errors());
}

Edited set_access_lists(const Snapshot& current, const Subject& subject, const json& data) {
  FaultList report;
  json members;
  // The tree takes many times the size of its text, so it is gone before the file is edited.
  members["access_lists"] = access_list_form(
      read_access_list(without_wrapper(Tree::from_json(data, report).root(), "access_lists")));
  return edit_subject(current, subject, Existence::must_exist, members, report.errors());
}

Edited set_failures(const Snapshot& current, const Subject& subject, const json& data) {
  FaultList report;
  const Tree tree = Tree::from_json(data, report);
  const json form = read_failures_form(without_wrapper(tree.root(), "failures"));
  return edit_subject(current, subject, Existence::must_exist, json::object({{"failures", form}}),
                      report.errors());
}

Edited set_system_failures(const Snapshot& current, const json& data) {
  FaultList report;
  const Tree tree = Tree::from_json(data, report);
  const json members =
      json::object({{"failures", read_failures_form(without_wrapper(tree.root(), "failures"))}});
  return edit_system(current, report,
                     [&](json form) { return with_members(std::move(form), members); });
}

Edited set_system_limits(const Snapshot& current, const json& data) {
  FaultList report;
  const Tree tree = Tree::from_json(data, report);
  const json members = read_rate_limits(
      without_wrapper(without_wrapper(tree.root(), "default"), "rate_limits"), kScopeNames);
  return edit_system(current, report,
                     [&](json form) { return with_members(std::move(form), members); });
}

Edited create(const Snapshot& current, const Subject& subject, const json& data) {
  const std::string id = subject.device.value_or(subject.account);
  if (!is_valid_id(id)) return bad_id(id);
  FaultList report;
  const json members = read_subject_body(subject, data, report);
  const json aliases = read_aliases(subject, data, report);
  if (!subject.device && report.errors().empty() && member_of(members, "realms").is_null()) {
    report.error(0, "realms", "is required");
  }
  return edit_subject(current, subject, Existence::must_be_new, members, report.errors(), aliases);
}

Edited update(const Snapshot& current, const Subject& subject, const json& data) {
  FaultList report;
  const json members = read_subject_body(subject, data, report);
  const json aliases = read_aliases(subject, data, report);
  return edit_subject(current, subject, Existence::must_exist, members, report.errors(), aliases);
}

Edited remove(const Snapshot& current, const Subject& subject) {
  return edit_subject(current, subject, Existence::must_exist, nullptr);
}

Edited set_default_capacities(const Snapshot& current, std::optional<std::string_view> body) {
  FaultList report;
  const json list = body ? split_capacities(decoded_body(*body, report), report) : json::array();
  const Tree tree = Tree::from_json(list, report);
  return edit_tiers(current, report, "default_capacities",
                    capacities_form(read_capacities(tree.root())));
}

Edited set_capacities_by_action(const Snapshot& current, std::optional<std::string_view> body) {
  FaultList report;
  const auto values = parse_json_values(decoded_body(body.value_or("[]"), report), report);
  if (values.size() > 1) report.error(0, "", "expected one JSON list");
  if (values.empty()) return invalid(report.errors());
  const Tree tree = Tree::from_json(values.front(), report);
  return edit_tiers(current, report, "by_action",
                    by_action_form(read_by_action(tree.root(), "limitPerHour"), "limit_per_hour"));
}

Edited set_named_limit(const Snapshot& current, std::string_view id, const json& body) {
  if (!is_valid_id(id) && current.find_named_limit(id) == nullptr) return bad_id(id);
  json given = body;
  if (given.is_object()) given.erase("id");
  if (given.is_object() && member_of(given, "description").is_null()) given.erase("description");
  FaultList report;
  const Tree tree = Tree::from_json(given, report);
  json form = named_limit_form(read_named_limit(tree.root(), std::string{id}));
  if (!report.errors().empty()) return invalid(report.errors());
  return commit(current, {document_of_named_limit(id), std::nullopt,
                          [&](const json& /*old*/) { return form; }});
}

Edited remove_named_limit(const Snapshot& current, std::string_view id) {
  if (!names_a_file(DocumentKind::named_limit, id)) return not_found("limit", id);
  return commit(current,
                {document_of_named_limit(id), std::nullopt, [&](const json& form) -> NextForm {
                   if (form.is_null()) return not_found("limit", id);
                   return json{};
                 }});
}

}  // namespace sipsieve::config
