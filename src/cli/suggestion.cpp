#include "cli/suggestion.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <ranges>
#include <set>
#include <utility>

#include "cli/output/console.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/config/read/load.hpp"

namespace sipsieve::cli {
namespace {

using config::Scope;
using suggest::AccountPeaks;
using suggest::Counts;
using suggest::PeakReport;
using suggest::ScopePeaks;

constexpr std::size_t kSendersListed = 20;
constexpr double kLargestLimit = 1e9;
constexpr double kFewPhones = 4;
constexpr Duration kShortestTrusted = 1h;

// After a power cut every phone registers within this time, and is challenged once.
constexpr std::uint32_t kBootSeconds = 15;
constexpr std::uint32_t kRequestsToRegister = 2;

// It may well have missed the busy hour.
bool is_too_short(const PeakReport& report) {
  return report.seconds < to_seconds(kShortestTrusted);
}

Counts higher_of(Counts counts, const Counts& others) {
  std::ranges::transform(counts, others, counts.begin(), std::ranges::max);
  return counts;
}

// Up to two significant digits, so that nobody takes a limit for a measurement.
std::uint32_t round_up(double wanted) {
  const auto exact = static_cast<std::uint32_t>(std::ceil(std::min(wanted, kLargestLimit)));
  std::uint32_t step = 1;
  while (exact / step >= 100) step *= 10;
  return (exact + step - 1) / step * step;
}

// Raises the limits that another one would make pointless.
Counts coherent(Counts limits) {
  for (std::size_t i = 0; i < 3; ++i) limits[3 + i] = std::max(limits[3 + i], limits[i]);
  for (const std::size_t window : {0, 3}) {
    limits[window + 2] = std::max({limits[window], limits[window + 1], limits[window + 2]});
  }
  return limits;
}

// A JSON string is a TOML string too.
std::string toml_string(const std::string& text) { return compact(nlohmann::json(text)); }

// An id made from a name, that no other in `taken` has.
std::string free_id(std::string_view name, std::set<std::string>& taken) {
  std::string stem = ascii_lower(name.substr(0, 48));
  std::ranges::replace_if(
      stem, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); }, '-');
  stem.erase(0, stem.find_first_not_of('-'));
  if (stem.empty()) stem = "unnamed";
  std::string id = stem;
  for (int n = 2; !taken.insert(id).second; ++n) id = fmt::format("{}-{}", stem, n);
  return id;
}

std::string section_text(std::string_view name, const Counts& limits, const ScopePeaks& peaks) {
  std::string text;
  for (std::size_t i = 0; i < config::kLimitCount; ++i) {
    const std::string_view path = config::kLimitNames.at(i);
    const std::size_t dot = path.find('.');
    if (i % 3 == 0) text += fmt::format("\n[{}.{}]\n", name, path.substr(0, dot));
    const std::string value = limits[i] == config::kUnlimited ? "-1" : std::to_string(limits[i]);
    text +=
        fmt::format("{:<24}# peak {}{}\n", fmt::format("{} = {} ", path.substr(dot + 1), value),
                    peaks.counts[i], peaks.keys[i].empty() ? "" : ", " + printable(peaks.keys[i]));
  }
  return text;
}

// The file is often read, or copied into place, long after the terminal showed these.
std::string doubts_comment(const std::vector<std::string>& doubts) {
  constexpr std::size_t kWidth = 100;
  std::string text;
  for (const std::string& doubt : doubts) {
    std::string line = "# Warning:";
    for (const auto word : doubt | std::views::split(' ')) {
      if (line.size() + word.size() >= kWidth) text += std::exchange(line, "#") + "\n";
      line += fmt::format(" {}", std::string_view{word});
    }
    text += line + ".\n#\n";
  }
  return text;
}

std::string floods_comment(const PeakReport& report) {
  if (report.floods.empty()) return "";
  std::string text = "#\n# Left out as floods:\n";
  for (const auto& flood : report.floods | std::views::take(kSendersListed)) {
    text += fmt::format("#   {} from {}{}\n", counted(flood.messages, "message"),
                        flood.address.empty() ? "many endpoints" : printable(flood.address),
                        flood.device.empty() ? "" : " as " + printable(flood.device));
  }
  if (report.floods.size() > kSendersListed) {
    text += fmt::format("#   and {} more\n", grouped(report.floods.size() - kSendersListed));
  }
  return text;
}

std::string carriers_comment(const PeakReport& report) {
  if (report.carriers.empty()) return "";
  std::string text =
      "#\n# Likely carriers: they exchange calls and never register. The limits below leave them\n"
      "# room. Add those you know to sipsieve.toml, and suggest again for tighter limits.\n"
      "#   trusted = [\n";
  for (const auto& carrier : report.carriers | std::views::take(kSendersListed)) {
    text += fmt::format("#     {},  # {}\n", toml_string(printable(carrier.address)),
                        counted(carrier.calls, "call"));
  }
  return text + "#   ]\n";
}

class Suggestion {
 public:
  Suggestion(const PeakReport& report, const config::Snapshot& current,
             const config::Snapshot& shipped, double headroom)
      : report_(report), current_(current), shipped_(shipped), headroom_(headroom) {}

  std::string system_document() const {
    const Counts device = sender_limits({Scope::device}, peaks(Scope::device).counts);
    const Counts source = sender_limits({Scope::source}, peaks(Scope::source).counts);
    std::uint32_t largest = 0;
    for (const auto& each : report_.accounts) largest = std::max(largest, each.registered);
    const Counts account =
        shared_limits({Scope::account}, peaks(Scope::account).counts, device, largest);
    const Counts system = shared_limits({Scope::system}, peaks(Scope::system).counts,
                                        higher_of(account, source), report_.registered);
    return doubts_comment(doubts_about(report_, current_)) +
           fmt::format("# At least {:g} times the peaks of {} over {}.\n", headroom_,
                       counted(report_.messages, "message"), short_span(report_.seconds)) +
           floods_comment(report_) + carriers_comment(report_) +
           section_text("system", system, peaks(Scope::system)) +
           section_text("account", account, peaks(Scope::account)) +
           section_text("device", device, peaks(Scope::device)) +
           section_text("source", source, peaks(Scope::source));
  }

  std::string account_document(const AccountPeaks& account) const {
    const config::Account* listed = current_.find_account_by_id(account.id);
    const Counts phone = sender_limits({Scope::device, listed}, account.device);
    Counts busiest = phone;
    std::string devices;
    std::set<std::string> ids;
    for (const auto& [user, counts] : account.busy) {
      const config::Device* device = listed != nullptr ? listed->find_device(user) : nullptr;
      const Counts limits =
          higher_of(sender_limits({Scope::device, listed, device}, counts), phone);
      if (limits == phone) continue;
      busiest = higher_of(busiest, limits);
      const std::string table = "devices." + free_id(user, ids);
      devices += fmt::format("\n[{}]\nusername = {}\n", table, toml_string(user));
      devices += section_text(table, limits, {counts});
    }
    std::vector<std::string> realms;
    std::ranges::transform(account.realms, std::back_inserter(realms), toml_string);
    const Counts whole =
        shared_limits({Scope::account, listed}, account.account, busiest, account.registered);
    return fmt::format(
               "{}realms = [{}]\n",
               account.id.empty() ? "" : "# Copy these limits into the account's document.\n",
               fmt::join(realms, ", ")) +
           section_text("account", whole, {account.account}) +
           section_text("device", phone, {account.device}) + devices;
  }

 private:
  // Whose limits they are.
  struct LimitHolder {
    Scope scope;
    const config::Account* account = nullptr;
    const config::Device* device = nullptr;
  };

  const ScopePeaks& peaks(Scope scope) const {
    return report_.scopes.at(std::to_underlying(scope));
  }

  Counts with_headroom(Counts counts) const {
    for (std::uint32_t& count : counts) count = round_up(count * headroom_);
    return counts;
  }

  // A short measurement is reason to raise a limit, and none to lower one.
  Counts no_tighter_if_short(const LimitHolder& holder, const Counts& limits) const {
    if (!is_too_short(report_)) return limits;
    Counts least = current_.limits(holder.scope, holder.account, holder.device).allowed;
    for (std::size_t i = 0; i < least.size(); ++i) {
      if (least[i] == config::kUnlimited)
        least[i] = shipped_.system_limits(holder.scope).allowed[i];
    }
    return higher_of(limits, least);
  }

  // The shipped limits allow for what one sender does on a bad day, which a capture rarely holds.
  Counts sender_limits(const LimitHolder& holder, const Counts& counts) const {
    const Counts& shipped = shipped_.system_limits(holder.scope).allowed;
    return coherent(no_tighter_if_short(holder, higher_of(with_headroom(counts), shipped)));
  }

  // Besides the headroom, a shared limit lets one `member` reach its own limit on top of the peak,
  // so that an offender is blocked before anybody is paused.
  Counts shared_limits(const LimitHolder& holder, const Counts& counts, const Counts& member,
                       std::uint32_t registered) const {
    const std::uint32_t boot = registered * kRequestsToRegister;
    Counts limits = with_headroom(higher_of(counts, {boot / kBootSeconds, 0, 0, boot, 0, 0}));
    const Counts& phone = shipped_.system_limits(Scope::device).allowed;
    for (std::size_t i = 0; i < limits.size(); ++i) {
      limits[i] = std::max({limits[i], round_up(static_cast<double>(counts[i]) + member[i]),
                            round_up(kFewPhones * phone[i])});
    }
    return coherent(no_tighter_if_short(holder, limits));
  }

  const PeakReport& report_;
  const config::Snapshot& current_;
  const config::Snapshot& shipped_;
  double headroom_;
};

}  // namespace

std::vector<std::string> doubts_about(const PeakReport& report, const config::Snapshot& current) {
  std::vector<std::string> doubts;
  if (report.messages == 0)
    doubts.emplace_back("all the traffic was floods, so these are the least limits");
  if (is_too_short(report)) {
    doubts.push_back(fmt::format(
        "only {} of traffic was seen, so no limit here is below the present one, or the shipped "
        "one where none is set: a whole busy day gives limits that fit",
        short_span(report.seconds)));
  }
  if (report.out_of_room) {
    doubts.emplace_back(
        "there were more senders than could be followed, so some peaks may be off: observe mode "
        "and capture files have room for 100,000 phones");
  }
  if (report.skipped > 0) {
    doubts.push_back(
        fmt::format("{} came too fast for the daemon to measure; unless that was a flood, suggest "
                    "from a capture file",
                    counted(report.skipped, "message")));
  }
  if (current.tiers().enabled()) doubts.emplace_back("keep the [tiers] of the present system.toml");
  return doubts;
}

DocumentTexts suggest_documents(const PeakReport& report, const config::Snapshot& current,
                                const config::Snapshot& shipped, double headroom) {
  const Suggestion suggestion{report, current, shipped, headroom};
  DocumentTexts documents{{"system.toml", suggestion.system_document()}};
  std::set<std::string> ids;
  for (const AccountPeaks& account : report.accounts) ids.insert(account.id);
  for (const AccountPeaks& account : report.accounts) {
    if (account.realms.empty()) continue;
    // As an account's realm, the SBC's address would draw in every call that a trunk sends to it.
    if (account.id.empty() && net::parse_address(account.realms.front())) continue;
    const std::string id = account.id.empty() ? free_id(account.realms.front(), ids) : account.id;
    DocumentTexts one{{"accounts/" + id + ".toml", suggestion.account_document(account)}};
    // A packet can name a realm that no document may. It stays with the system's defaults.
    if (config::load_texts("", one)) documents.merge(one);
  }
  return documents;
}

void keep_failures(DocumentTexts& documents, const config::Snapshot& current,
                   const config::Snapshot& shipped) {
  const bool is_on = current.failure_limits(nullptr) != nullptr;
  documents["system.toml"] += config::system_failures_text(is_on ? current : shipped);
  for (const config::Account* account : current.accounts()) {
    const auto document = documents.find("accounts/" + account->id + ".toml");
    if (document != documents.end()) document->second += config::failures_text(*account);
  }
}

std::vector<std::string> limits_below_peaks(const PeakReport& report,
                                            const config::Snapshot& current) {
  std::set<std::string> lines;
  for (const AccountPeaks& peaks : report.accounts) {
    const config::Account* account = current.find_account_by_id(peaks.id);
    if (account == nullptr) continue;
    const auto compare = [&](Scope scope, const config::Device* device, const Counts& counts) {
      const auto& own = scope == Scope::account ? account->stored_account : account->stored_device;
      for (std::size_t i = 0; i < config::kLimitCount; ++i) {
        const std::uint32_t allowed = current.limits(scope, account, device).allowed[i];
        const bool set_here = own.has(i) || (device != nullptr && device->stored.has(i));
        if (!set_here || allowed >= counts[i]) continue;
        const auto origin = current.origin(scope, i, account, device).value();
        lines.insert(fmt::format("{}:{}: {} = {} is below the peak of {}", origin.file, origin.line,
                                 config::kLimitNames.at(i), allowed, counts[i]));
      }
    };
    compare(Scope::account, nullptr, peaks.account);
    compare(Scope::device, nullptr, peaks.device);
    for (const auto& [user, counts] : peaks.busy) {
      compare(Scope::device, account->find_device(user), counts);
    }
  }
  return {lines.begin(), lines.end()};
}

}  // namespace sipsieve::cli
