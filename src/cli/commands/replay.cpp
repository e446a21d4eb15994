#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "cli/block_log.hpp"
#include "cli/capture_files.hpp"
#include "cli/configuration.hpp"
#include "cli/engine_thread.hpp"
#include "cli/file_lists.hpp"
#include "cli/output/diagnostics.hpp"
#include "cli/output/human.hpp"
#include "cli/output/json_list.hpp"
#include "cli/output/text_table.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/events/block_text.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/runtime/health/engine_state.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kReplayRowsOnTerminal = 100;

struct Replayed {
  sip::MessageCounts seen() const { return stats.inbound + stats.outbound + summary.elsewhere; }
  bool counted_any() const { return stats.inbound.total() + stats.not_sip > stats.trusted; }
  Duration length() const { return summary.end - capture::kReplayStart; }
  std::uint64_t block_count() const { return log.entries().size() + log.omitted(); }

  const Configuration& configuration;
  const capture::ReplayOptions& options;
  const capture::ReplaySummary& summary;
  const BlockLog& log;
  policy::EngineStats stats;
};

nlohmann::json replayed_block_json(const BlockLog::LoggedBlock& entry) {
  nlohmann::json form = runtime::to_json(entry.block, entry.dropped);
  form["at"] = runtime::seconds_json(entry.block.since - capture::kReplayStart);
  return form;
}

void print_replay_json(const Console& console, const Replayed& replayed) {
  using nlohmann::json;
  JsonList blocks;
  for (const auto& entry : replayed.log.entries()) blocks.add(replayed_block_json(entry));
  json reports = json::array();
  for (const auto& entry : replayed.log.reports()) reports.push_back(replayed_block_json(entry));
  json attacks = json::array();
  for (const policy::NameAttack& attack : replayed.log.attacks()) {
    attacks.push_back(runtime::to_json(attack));
    attacks.back()["at"] = runtime::seconds_json(attack.at - capture::kReplayStart);
  }
  json balancers = json::array();
  for (const net::Prefix& each : replayed.stats.balancers)
    balancers.push_back(net::to_string(each));
  json sbc = json::array();
  for (const net::Prefix& prefix : replayed.summary.sbc) sbc.push_back(net::to_string(prefix));
  const sip::MessageCounts seen = replayed.seen();
  const Configuration& used = replayed.configuration;
  blocks.print(console,
               {{"packets", replayed.summary.packets},
                {"seconds", runtime::seconds_json(replayed.length())},
                {"sbc", sbc},
                {"config", used.shipped ? json() : json(used.snapshot->settings_file().string())},
                {"seen",
                 {{"register", seen.registers},
                  {"invite", seen.invites},
                  {"other", seen.other},
                  {"responses", seen.responses}}},
                {"elsewhere", replayed.summary.elsewhere.total()},
                {"cut", replayed.summary.cut_messages},
                {"trusted", replayed.stats.trusted},
                {"dropped", replayed.stats.dropped},
                {"passed", replayed.stats.passed},
                {"listed", replayed.stats.listed},
                {"gated", replayed.stats.gated},
                {"holds", replayed.log.holds()},
                {"wrong_passwords", replayed.stats.wrong_passwords},
                {"probes", replayed.stats.probes},
                {"names_under_attack", attacks},
                {"answers_missing", replayed.stats.answers_missing},
                {"balancers", balancers},
                {"complete", replayed.summary.complete},
                {"warnings", replayed.summary.warnings},
                {"reports", reports},
                {"blocks_omitted", replayed.log.omitted()}},
               "blocks");
}

void print_replay_blocks(const Console& console, const Replayed& replayed) {
  constexpr auto kRight = TextTable::Align::right;
  TextTable table{
      {{"AT", kRight}, {"WHO"}, {"DROPS"}, {"FOR", kRight}, {"DROPPED", kRight}, {"WHY"}}};
  std::uint64_t shown = 0;
  for (const auto& [block, dropped] : replayed.log.entries()) {
    if (console.out_is_terminal && shown == kReplayRowsOnTerminal) break;
    const nlohmann::json form = runtime::to_json(block, dropped);
    table.add({{fmt::format("{:.3f}s", to_seconds(block.since - capture::kReplayStart))},
               {events::who(form), block.held ? Style::warning : Style::bad},
               {events::what_drops(form)},
               {short_span(to_seconds(block.expires - block.since))},
               {grouped(dropped)},
               {events::why_blocked(form)}});
    ++shown;
  }
  if (table.empty()) return;
  table.print(console);
  if (const std::uint64_t more = replayed.block_count() - shown; more > 0) {
    console.line("... and {} more; --json or a pipe lists the first {}", grouped(more),
                 grouped(replayed.log.entries().size()));
  }
  console.line("");
}

std::string replay_verdict(const Replayed& replayed) {
  if (!replayed.counted_any()) return "Nothing was counted, so nobody would have been blocked.";
  if (replayed.block_count() == 0 && replayed.stats.listed > 0) return "No block beyond the lists.";
  if (replayed.block_count() == 0) {
    return replayed.stats.gated > 0 ? "No block, but the gate would have held back a flood."
                                    : "Nobody would have been blocked.";
  }
  std::set<net::Prefix> addresses;
  for (const auto& entry : replayed.log.entries()) addresses.insert(entry.block.target.address);
  const std::uint64_t holds = replayed.log.holds();
  std::vector<std::string> made;
  if (replayed.block_count() > holds)
    made.push_back(counted(replayed.block_count() - holds, "block"));
  if (holds > 0) made.push_back(counted(holds, "hold"));
  return fmt::format("{} at {}{} would have dropped {}.", fmt::join(made, " and "),
                     replayed.log.omitted() > 0 ? "least " : "",
                     counted(addresses.size(), "address"),
                     counted(replayed.stats.dropped, "message"));
}

void add_replayed_failures(Facts& facts, const Replayed& replayed) {
  const policy::EngineStats& stats = replayed.stats;
  if (replayed.configuration.snapshot->failure_limits(nullptr) == nullptr) {
    facts.add("Failures", std::string{config::kFailuresOff});
  } else if (stats.wrong_passwords + stats.probes > 0) {
    facts.add("Failures", fmt::format("{}, {}", counted(stats.wrong_passwords, "wrong password"),
                                      counted(stats.probes, "probe")));
  }
  if (const auto& attacks = replayed.log.attacks(); !attacks.empty()) {
    facts.add(
        "Attacked",
        fmt::format("{}{}, from many addresses", attacks.front().device,
                    attacks.size() > 1 ? " and " + counted(attacks.size() - 1, "other name") : ""),
        Style::warning);
  }
}

void print_replay_summary(const Console& console, const Replayed& replayed) {
  const sip::MessageCounts seen = replayed.seen();
  const policy::EngineStats& stats = replayed.stats;
  const Configuration& used = replayed.configuration;
  Facts facts;
  facts.add("Read", fmt::format("{} over {}{}", counted(replayed.summary.packets, "packet"),
                                short_span(to_seconds(replayed.length())),
                                replayed.summary.complete ? "" : ", and could not read the rest"));
  facts.add("SBC", describe_sbc(replayed.options, replayed.summary));
  facts.add("Limits", used.shipped ? "the shipped ones (-c FILE names a configuration)"
                                   : used.snapshot->settings().limits_dir.string());
  facts.add("Seen", fmt::format("{} REGISTER, {} INVITE, {}, {}", grouped(seen.registers),
                                grouped(seen.invites), counted(seen.other, "other request"),
                                counted(seen.responses, "response")));
  if (const std::uint64_t elsewhere = replayed.summary.elsewhere.total(); elsewhere > 0) {
    facts.add("Elsewhere", counted(elsewhere, "message") + " neither to nor from the SBC's ports");
  }
  if (const std::uint64_t cut = replayed.summary.cut_messages; cut > 0) {
    facts.add("Cut", counted(cut, "message") + " lost headers in the capture", Style::warning);
  }
  if (stats.trusted > 0) {
    facts.add("Trusted", counted(stats.trusted, "message") + " from trusted or loopback addresses");
  }
  add_replayed_failures(facts, replayed);
  if (stats.passed > 0) {
    facts.add("Passed",
              counted(stats.passed, "innocent message") + " would have come late, by a pass");
  }
  for (const std::string& line : runtime::traffic_problems(stats))
    facts.add("Problem", line, Style::warning);
  if (stats.listed > 0) {
    facts.add("Listed", counted(stats.listed, "message") + " dropped by blocking lists");
  }
  if (stats.gated > 0) {
    facts.add("Gate", counted(stats.gated, "unverified request") + " over the system limit",
              Style::warning);
  }
  std::map<std::string, std::uint64_t> by_rule;
  for (const auto& report : replayed.log.reports()) ++by_rule[limit_name(report.block.limit)];
  for (const auto& [rule, count] : by_rule) {
    facts.add("Logged", fmt::format("rule {} would have made {}", rule, counted(count, "block")),
              Style::warning);
  }
  facts.add("Result", replay_verdict(replayed),
            replayed.block_count() + stats.gated == 0 ? Style::good : Style::bad);
  facts.print(console);
}

void warn_of_nothing_counted(const Console& console, const Replayed& replayed) {
  if (replayed.summary.packets == 0 || replayed.counted_any()) return;
  if (replayed.stats.trusted > 0) {
    console.warn("every sender is trusted, as loopback is unless trust_local = false");
  } else if (!replayed.options.any_port) {
    console.warn("no SIP reached the SBC on port {}: try --port any, or --sbc",
                 fmt::join(replayed.options.ports, " or "));
  } else if (replayed.seen().total() > 0) {
    console.warn("no SIP reached the SBC: check --sbc");
  }
}

}  // namespace

Outcome<> replay(const Context& context, const CaptureOptions& options) {
  const auto configuration = load_or_shipped(context);
  if (!configuration) return std::unexpected(configuration.error());
  auto reading = replay_options(options, configuration->snapshot->settings());
  if (!reading) return std::unexpected(reading.error());
  warn_of(context.console, configuration->snapshot->warnings());

  BlockLog log;
  const FileLists files = read_file_lists(context.console, configuration->snapshot);
  policy::Engine engine{files.snapshot, log};
  engine.set_listed(files.blocked);
  reading->on_start = [&](Duration epoch_offset) { engine.set_epoch_offset(epoch_offset); };
  const auto summary = [&] {
    EngineThread judging{engine, *files.snapshot};
    return read_captures(context.console, *reading, judging);
  }();
  if (!summary) return std::unexpected(summary.error());
  engine.advance(summary->end);
  log.close(engine);
  const Replayed replayed{*configuration, *reading, *summary, log, engine.stats()};

  warn_of_nothing_counted(context.console, replayed);
  if (context.json) {
    print_replay_json(context.console, replayed);
  } else {
    print_replay_blocks(context.console, replayed);
    print_replay_summary(context.console, replayed);
  }
  return {};
}

}  // namespace sipsieve::cli
