#include <nlohmann/json.hpp>

#include "sipsieve/suggest/peaks.hpp"

namespace sipsieve::suggest {
namespace {

using nlohmann::json;

json or_null(const std::string& text) { return text.empty() ? json() : json(text); }
std::string or_empty(const json& text) { return text.is_null() ? "" : text.get<std::string>(); }

json counts_json(const Counts& counts) {
  json form;
  for (std::size_t i = 0; i < counts.size(); ++i) form[config::kLimitNames.at(i)] = counts[i];
  return form;
}

Counts parse_counts(const json& form) {
  Counts counts{};
  for (std::size_t i = 0; i < counts.size(); ++i) counts[i] = form.at(config::kLimitNames.at(i));
  return counts;
}

json account_json(const AccountPeaks& peaks) {
  json busy = json::object();
  for (const auto& [user, counts] : peaks.busy) busy[user] = counts_json(counts);
  return {{"id", or_null(peaks.id)},
          {"realms", peaks.realms},
          {"registered", peaks.registered},
          {"account", counts_json(peaks.account)},
          {"device", counts_json(peaks.device)},
          {"busy_devices", busy}};
}

AccountPeaks parse_account(const json& form) {
  AccountPeaks peaks{or_empty(form.at("id")), form.at("realms"), form.at("registered"),
                     parse_counts(form.at("account")), parse_counts(form.at("device"))};
  for (const auto& [user, counts] : form.at("busy_devices").items()) {
    peaks.busy[user] = parse_counts(counts);
  }
  return peaks;
}

}  // namespace

json report_json(const PeakReport& report) {
  json form{{"seconds", report.seconds}, {"messages", report.messages},
            {"skipped", report.skipped}, {"registered", report.registered},
            {"accounts", json::array()}, {"floods", json::array()},
            {"carriers", json::array()}, {"out_of_room", report.out_of_room}};
  for (std::size_t scope = 0; scope < report.scopes.size(); ++scope) {
    for (std::size_t i = 0; i < config::kLimitCount; ++i) {
      form["peaks"][config::kScopeNames.at(scope)][config::kLimitNames.at(i)] = {
          {"count", report.scopes[scope].counts[i]},
          {"key", or_null(report.scopes[scope].keys[i])}};
    }
  }
  for (const AccountPeaks& account : report.accounts) {
    form["accounts"].push_back(account_json(account));
  }
  for (const Flood& flood : report.floods) {
    form["floods"].push_back({{"address", or_null(flood.address)},
                              {"device", or_null(flood.device)},
                              {"messages", flood.messages}});
  }
  for (const Carrier& carrier : report.carriers) {
    form["carriers"].push_back({{"address", carrier.address}, {"calls", carrier.calls}});
  }
  return form;
}

Result<PeakReport> parse_report(const json& form) try {
  PeakReport report{form.at("seconds"), form.at("messages"), form.at("skipped"),
                    form.at("registered"), form.at("out_of_room")};
  for (std::size_t scope = 0; scope < report.scopes.size(); ++scope) {
    for (std::size_t i = 0; i < config::kLimitCount; ++i) {
      const json& peak =
          form.at("peaks").at(config::kScopeNames.at(scope)).at(config::kLimitNames.at(i));
      report.scopes[scope].counts[i] = peak.at("count");
      report.scopes[scope].keys[i] = or_empty(peak.at("key"));
    }
  }
  for (const json& account : form.at("accounts")) report.accounts.push_back(parse_account(account));
  for (const json& flood : form.at("floods")) {
    report.floods.push_back(
        {or_empty(flood.at("address")), or_empty(flood.at("device")), flood.at("messages")});
  }
  for (const json& carrier : form.at("carriers")) {
    report.carriers.push_back({carrier.at("address"), carrier.at("calls")});
  }
  return report;
} catch (const json::exception& error) {
  return failure("not a report of peaks: {}", error.what());
}

}  // namespace sipsieve::suggest
