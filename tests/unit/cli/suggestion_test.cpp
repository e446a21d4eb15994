#include "cli/suggestion.hpp"

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>
#include <random>

#include "cli/block_log.hpp"
#include "sipsieve/config/read/load.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/suggest/live_peak_meter.hpp"
#include "support/scripted_traffic.hpp"

namespace sipsieve::cli {
namespace {

using config::Scope;
using suggest::PeakReport;

constexpr std::size_t kInvitesASecond = 1;
constexpr std::size_t kRegistrationsAMinute = 3;

config::SnapshotPtr configured(const DocumentTexts& documents, std::string_view settings = "") {
  const auto loaded = config::load_texts(settings, documents);
  REQUIRE_MESSAGE(loaded, config::to_string(loaded.error()));
  return *loaded;
}

config::SnapshotPtr shipped() { return config::load("conf/sipsieve.toml").value(); }

PeakReport measured(const ScriptedTraffic& traffic,
                    const config::SnapshotPtr& snapshot = shipped()) {
  suggest::PeakMeter meter{snapshot};
  traffic.play(meter);
  return meter.report();
}

// As if the rest of a day had been quiet.
DocumentTexts suggested(const ScriptedTraffic& traffic, double headroom = 2) {
  PeakReport report = measured(traffic);
  report.seconds = to_seconds(24h);
  return suggest_documents(report, *shipped(), *shipped(), headroom);
}

const suggest::Counts& peaks_of(const PeakReport& report, Scope scope) {
  return report.scopes.at(std::to_underlying(scope)).counts;
}

// The first address to be blocked, "gate", or "nobody".
std::string first_hurt(const ScriptedTraffic& traffic, const config::SnapshotPtr& snapshot) {
  BlockLog log;
  policy::Engine engine{snapshot, log};
  engine.advance(traffic.play(engine));
  if (!log.entries().empty()) return net::to_string(log.entries().front().block.target.address);
  return engine.stats().gated > 0 ? "gate" : "nobody";
}

// An office behind one address, a PBX that sends many caller ids, and a carrier.
ScriptedTraffic ordinary_day(unsigned seed = 1) {
  std::mt19937 random{seed};
  const auto within = [&](Duration span) { return random() % (span / 1ms) * 1ms; };
  ScriptedTraffic traffic;
  for (int phone = 0; phone < 60; ++phone) {
    const std::string sender = fmt::format("203.0.113.7:{}", 10'000 + phone);
    const std::string device = fmt::format("{}@acme.example", 1000 + phone);
    traffic.registers(within(5s), sender, device);
    traffic.calls(10s + within(4min), sender, phone % 4 == 0 ? "anonymous@x.invalid" : device,
                  "2000@acme.example");
  }
  traffic.registers(0s, "203.0.113.20:5060", "pbx@bigco.example");
  for (int call = 0; call < 100; ++call) {
    traffic.calls(30s + within(2s), "203.0.113.20:5060", fmt::format("{}@bigco.example", call),
                  "2000@bigco.example");
    traffic.calls(150s + within(3s), "198.51.100.50:5060",
                  fmt::format("+1555{}@198.51.100.50", call), "1000@acme.example");
  }
  return traffic;
}

}  // namespace

TEST_CASE("ordinary traffic that the shipped limits hurt passes under what is suggested") {
  for (const unsigned seed : {1, 2, 3}) {
    CAPTURE(seed);
    const ScriptedTraffic traffic =
        seed == 3 ? ordinary_day(seed).inbound_only() : ordinary_day(seed);
    REQUIRE(first_hurt(ordinary_day(seed), shipped()) == "203.0.113.20");
    // With no headroom at all, this holds only if no count of the engine's is above a peak.
    const DocumentTexts documents = suggested(traffic, 1);
    CHECK(first_hurt(traffic, configured(documents)) == "nobody");
    CHECK(first_hurt(traffic, configured({*documents.find("system.toml")})) == "nobody");
  }
}

TEST_CASE("a suggestion keeps [failures], and turns it on where it was off") {
  const auto probes_after = [](const std::string& system) {
    DocumentTexts documents = suggested({});
    keep_failures(documents, *configured({{"system.toml", system}}), *shipped());
    const auto snapshot = configured(documents);
    REQUIRE(snapshot->failure_limits(nullptr) != nullptr);
    return snapshot->failure_limits(nullptr)->probes;
  };
  CHECK(probes_after("[failures]\nprobes = 3") == 3);
  CHECK(probes_after("") == 10);
}

TEST_CASE("a limit is the headroom times the peak") {
  ScriptedTraffic traffic;
  for (int i = 0; i < 30; ++i) traffic.calls(i * 10ms, "198.51.100.50:5060", "a@b.example", "c@d");
  CHECK(peaks_of(measured(traffic), Scope::device)[kInvitesASecond] == 30);
  const auto limits = configured(suggested(traffic, 3))->system_limits(Scope::device).allowed;
  CHECK(limits[kInvitesASecond] == 90);
  CHECK(limits[kRegistrationsAMinute] ==
        shipped()->system_limits(Scope::device).allowed[kRegistrationsAMinute]);
}

TEST_CASE("a short measurement lowers no limit, and the file says so first") {
  const auto current = configured(
      {{"system.toml", "[device.per_second]\ninvites = 700\n[system.per_minute]\ninvites = 9000"},
       {"accounts/big.toml",
        "realms = ['bigco.example']\naccount.per_second.invites = 5000\n"
        "devices.pbx.per_second.invites = 900"}});
  const ScriptedTraffic traffic = ordinary_day();
  const DocumentTexts documents =
      suggest_documents(measured(traffic, current), *current, *shipped(), 2);
  CHECK(documents.at("system.toml").starts_with("# Warning: only 4m"));

  const auto next = configured(documents);
  const auto limits_in = [](const config::SnapshotPtr& snapshot, Scope scope, const char* realm) {
    const config::Account* account = snapshot->find_account(realm);
    return snapshot->limits(scope, account, account ? account->find_device("pbx") : nullptr)
        .allowed;
  };
  for (const Scope scope : {Scope::device, Scope::account, Scope::source, Scope::system}) {
    for (const char* realm : {"bigco.example", "acme.example", "unseen.example"}) {
      const auto before = limits_in(current, scope, realm);
      const auto after = limits_in(next, scope, realm);
      const auto usual = limits_in(shipped(), scope, realm);
      for (std::size_t i = 0; i < config::kLimitCount; ++i) {
        CHECK(after[i] >= (before[i] == config::kUnlimited ? usual[i] : before[i]));
        CHECK(after[i] != config::kUnlimited);
      }
    }
  }

  const DocumentTexts after_a_day = suggested(traffic);
  CHECK(after_a_day.at("system.toml").starts_with("# At least"));
  CHECK(configured(after_a_day)->system_limits(Scope::account).allowed[kRegistrationsAMinute] <
        shipped()->system_limits(Scope::account).allowed[kRegistrationsAMinute]);
}

TEST_CASE("a PBX gets limits of its own, and its neighbours keep a phone's") {
  const auto snapshot = configured(suggested(ordinary_day()));
  const config::Account* bigco = snapshot->find_account("bigco.example");
  REQUIRE(bigco != nullptr);
  REQUIRE(bigco->find_device("pbx") != nullptr);
  CHECK(bigco->find_device("pbx")->limits.allowed[kInvitesASecond] >= 40);
  CHECK(bigco->device_limits == shipped()->system_limits(Scope::device));
}

TEST_CASE("a flood changes no peak, and is still stopped") {
  ScriptedTraffic traffic = ordinary_day();
  const PeakReport calm = measured(traffic);
  std::string address = "198.51.100.9";
  int count = 1000;
  const auto flood = [&](Duration gap, const auto& sender, const char* method, const auto& device,
                         int status) {
    // Across the instant at which the meter first counts what it has held back.
    for (int i = 0; i < count; ++i) {
      traffic.request(119'990ms + i * gap, sender(i), method, device(i), status);
    }
  };
  const auto one_port = [](int) { return "198.51.100.9:5060"; };
  const auto every_port = [](int i) { return fmt::format("198.51.100.9:{}", 1024 + i); };
  const auto forged = [](int i) { return fmt::format("100.64.{}.{}:5060", i / 250, i % 250); };
  const auto subscriber = [](int) { return "1001@acme.example"; };
  const auto every_name = [](int i) { return fmt::format("{}@r{}.example", i, i); };

  SUBCASE("under a subscriber's name") { flood(1ms, one_port, "INVITE", subscriber, 407); }
  SUBCASE("of OPTIONS that the SBC answers") {
    count = 6000;
    flood(5ms, one_port, "OPTIONS", subscriber, 200);
  }
  SUBCASE("from a phone with a stale password") {
    flood(200ms, one_port, "REGISTER", subscriber, 401);
  }
  SUBCASE("from a scanner") { flood(25ms, one_port, "REGISTER", every_name, 404); }
  SUBCASE("from a new port each time") { flood(2ms, every_port, "REGISTER", every_name, 401); }
  SUBCASE("from forged sources") {
    address = "";
    flood(500us, forged, "REGISTER", every_name, ScriptedTraffic::kUnanswered);
  }

  const PeakReport report = measured(traffic);
  for (const Scope scope : {Scope::device, Scope::account, Scope::source, Scope::system}) {
    CHECK(peaks_of(report, scope) == peaks_of(calm, scope));
  }
  REQUIRE(report.floods.size() == 1);
  CHECK(report.floods[0].address == address);
  CHECK(report.floods[0].messages == count);
  DocumentTexts documents = suggested(traffic);
  keep_failures(documents, *shipped(), *shipped());
  CHECK(first_hurt(traffic, configured(documents)) == (address.empty() ? "gate" : address));
}

TEST_CASE("a flood is known without the SBC's answers too") {
  ScriptedTraffic traffic = ordinary_day();
  for (int i = 0; i < 500; ++i) {
    traffic.request(60s + i * 1ms, "198.51.100.9:5060", "REGISTER", "1001@acme.example", 401);
  }
  const PeakReport report = measured(traffic.inbound_only());
  REQUIRE(report.floods.size() == 1);
  CHECK(report.floods[0].messages == 500);
}

TEST_CASE("a carrier is one whose calls are answered and that never registers") {
  ScriptedTraffic traffic = ordinary_day();
  for (int i = 0; i < 20; ++i) {
    traffic.request(i * 1s, "198.51.100.66:5060", "INVITE", fmt::format("{}@198.51.100.66", i),
                    403);
    traffic.calls(i * 5s, "198.51.100.77:5060", "early@acme.example", "2000@acme.example");
  }
  const PeakReport report = measured(traffic);
  REQUIRE(report.carriers.size() == 1);
  CHECK(report.carriers[0].address == "198.51.100.50");
  CHECK(report.carriers[0].calls == 100);

  const PeakReport trusting = measured(traffic, configured({}, "trusted = ['198.51.100.50']"));
  CHECK(trusting.carriers.empty());
  CHECK(peaks_of(report, Scope::source)[kInvitesASecond] > 30);
  CHECK(peaks_of(trusting, Scope::source)[kInvitesASecond] <= 2);
}

TEST_CASE("a flooder whose first calls were answered is no carrier") {
  ScriptedTraffic traffic;
  for (int i = 0; i < 1500; ++i) {
    traffic.request(i * 14ms, "198.51.100.66:5060", "INVITE", fmt::format("{}@acme.example", i),
                    i < 50 ? 200 : ScriptedTraffic::kUnanswered);
  }
  const PeakReport report = measured(traffic);
  CHECK(report.floods.size() == 1);
  CHECK(report.carriers.empty());
}

TEST_CASE("names from packets cannot break out of a document") {
  ScriptedTraffic traffic;
  int port = 5060;
  for (const char* device : {"a%22%0a[system]@evil.example", "%22b%5c@evil.example",
                             "%ff%00@evil.example", "c@..%2f..%2fetc", "d@-"}) {
    const std::string sender = fmt::format("203.0.113.7:{}", ++port);
    traffic.registers(0s, sender, device);
    for (int i = 0; i < 20; ++i) traffic.calls(1s + i * 10ms, sender, device, "x@evil.example");
  }
  const DocumentTexts documents = suggested(traffic);
  for (const auto& [name, text] : documents) CHECK_FALSE(name.contains(".."));
  CHECK(first_hurt(traffic, configured(documents)) == "nobody");
}

TEST_CASE("an account's own limit that is below its peak is pointed out") {
  const auto current = configured(
      {{"accounts/big.toml", "realms = ['bigco.example']\n[devices.pbx.per_second]\ninvites = 3"}});
  const PeakReport report = measured(ordinary_day(), current);
  const auto lines = limits_below_peaks(report, *current);
  REQUIRE(lines.size() == 1);
  CHECK(lines[0].contains("big.toml:3: per_second.invites = 3 is below the peak"));
  CHECK(suggest_documents(report, *current, *shipped(), 2).contains("accounts/big.toml"));
}

TEST_CASE("a report comes through JSON unchanged") {
  const PeakReport report = measured(ordinary_day());
  const auto parsed = suggest::parse_report(suggest::report_json(report));
  CHECK(suggest_documents(parsed.value(), *shipped(), *shipped(), 2) ==
        suggest_documents(report, *shipped(), *shipped(), 2));
  CHECK_FALSE(suggest::parse_report(nlohmann::json::object()));
}

}  // namespace sipsieve::cli
