#include <fmt/format.h>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::cli {
namespace {

// Read as the same name in a packet would be.
Outcome<sip::Identity> typed_identity(std::string_view typed) {
  std::string_view name = trim(typed);
  for (const std::string_view scheme : {"sip:", "sips:"}) {
    if (name.starts_with(scheme)) name.remove_prefix(scheme.size());
  }
  const std::size_t at = name.rfind('@');
  const bool has_user = at != std::string_view::npos;
  const std::string realm = sip::normal_realm(has_user ? name.substr(at + 1) : name);
  if (realm.empty() || at == 0) {
    return invalid("\"{}\" is neither USER@REALM nor a realm", printable(typed));
  }
  sip::Identity identity;
  identity.assign(has_user ? name.substr(0, at) : "", realm);
  return identity;
}

Json limits_in_documents(const config::Snapshot& snapshot, const sip::Identity& identity) {
  using enum config::Scope;
  const config::Account* owner = snapshot.find_account(identity.realm());
  const config::Device* own = owner != nullptr ? owner->find_device(identity.user()) : nullptr;
  Json rows = Json::array();
  for (const config::Scope scope : {device, account, source, system}) {
    for (std::size_t i = 0; i < config::kLimitCount; ++i) {
      const std::uint32_t allowed = snapshot.limits(scope, owner, own).allowed.at(i);
      const auto origin = snapshot.origin(scope, i, owner, own);
      rows.push_back({{"scope", config::to_string(scope)},
                      {"limit", config::kLimitNames.at(i)},
                      {"allowed", allowed == config::kUnlimited ? Json() : Json(allowed)},
                      {"file", origin ? Json(origin->file) : Json()},
                      {"line", origin ? Json(origin->line) : Json()}});
    }
  }
  return {{"account", owner != nullptr ? Json(owner->id) : Json()},
          {"limits", rows},
          {"failures", config::failures_in_force_json(snapshot, owner)}};
}

// While the files are not valid, what is in force is what the daemon loaded last.
Outcome<Json> limits_in_daemon(const Context& context, const std::string& subject) {
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto found = link->ask("GET", "/v2/explain", {{"subject", subject}});
  if (!found) return found;
  Json rows = Json::array();
  for (const Json& usage : field(*found, "counters")) {
    for (Json row : field(usage, "counters")) {
      row.erase("count");
      row["scope"] = text(usage, "scope");
      rows.push_back(std::move(row));
    }
  }
  return Json{{"account", field(*found, "account")},
              {"limits", rows},
              {"failures", field(*found, "failure_limits")}};
}

void print_failure_limits(const Console& console, const Json& rows) {
  if (rows.is_null()) return console.line("\nFailures: {}.", config::kFailuresOff);
  TextTable table{{{"FAILURES"}, {"VALUE"}, {"SET IN"}}};
  for (const Json& row : rows) {
    const Json& value = field(row, "value");
    std::string shown = value == -1 ? "unlimited" : text(row, "value");
    if (value.is_array()) {
      shown = text(row, "key") == "user_agents"
                  ? counted(value.size(), "name")
                  : fmt::format("{}", fmt::join(texts(row, "value"), ", "));
    }
    const bool set = !field(row, "file").is_null();
    table.add({{text(row, "key")},
               {shown},
               {set ? text(row, "file") + ":" + text(row, "line") : "built in", Style::dim}});
  }
  console.line("");
  table.print(console);
}

void print_limits(const Console& console, const Json& report) {
  const std::string account = text(report, "account");
  console.line("{}: {}\n", text(report, "subject"),
               account.empty() ? "no account lists this realm, so the system's defaults apply"
                               : "account " + account);
  TextTable table{{{"SCOPE"}, {"LIMIT"}, {"ALLOWED", TextTable::Align::right}, {"SET IN"}}};
  for (const Json& row : field(report, "limits")) {
    const bool limited = !field(row, "allowed").is_null();
    const bool set = !field(row, "file").is_null();
    table.add({{text(row, "scope")},
               {text(row, "limit")},
               {limited ? grouped(number(row, "allowed")) : "unlimited"},
               {set ? text(row, "file") + ":" + text(row, "line") : "not set", Style::dim}});
  }
  table.print(console);
  print_failure_limits(console, field(report, "failures"));
}

}  // namespace

Outcome<> limits(const Context& context, const SubjectOptions& options) {
  const auto identity = typed_identity(options.subject);
  if (!identity) return std::unexpected(identity.error());
  const std::string subject = identity->user().empty()
                                  ? std::string{identity->realm()}
                                  : fmt::format("{}@{}", identity->user(), identity->realm());
  Json report;
  if (const auto snapshot = load_configuration(context)) {
    report = limits_in_documents(**snapshot, *identity);
  } else if (auto loaded = limits_in_daemon(context, subject)) {
    context.console.warn("the files do not load, so these are the running daemon's limits");
    report = std::move(*loaded);
  } else {
    return std::unexpected(snapshot.error());
  }
  report["subject"] = printable(subject, 1000);
  if (context.json) {
    context.console.json(report);
  } else {
    print_limits(context.console, report);
  }
  return {};
}

}  // namespace sipsieve::cli
