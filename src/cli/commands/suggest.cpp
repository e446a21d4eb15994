#include <ranges>

#include "cli/capture_files.hpp"
#include "cli/client/daemon_link.hpp"
#include "cli/configuration.hpp"
#include "cli/cut_filter.hpp"
#include "cli/output/human.hpp"
#include "cli/suggestion.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {
namespace {

Outcome<suggest::PeakReport> peaks_in_files(const Console& console, const CaptureOptions& typed,
                                            const config::SnapshotPtr& snapshot) {
  const auto reading = replay_options(typed, snapshot->settings());
  if (!reading) return std::unexpected(reading.error());
  suggest::PeakMeter meter{snapshot};
  CutFilter filter{meter};
  const auto summary = read_captures(console, *reading, filter);
  if (!summary) return std::unexpected(summary.error());
  if (const std::string loss = filter.serious_loss(); !loss.empty()) {
    return failed(
        "no limits are suggested: {} were cut off before their names, by a snap length or lost "
        "packets, and limits from the rest could block real phones. Capture whole packets, with "
        "`tcpdump -s 0`",
        loss);
  }
  if (filter.left_out() > 0) {
    console.warn("left out {} cut off before the names", counted(filter.left_out(), "message"));
  }
  console.err << "SBC: " + describe_sbc(*reading, *summary) + '\n';
  return meter.report();
}

Outcome<suggest::PeakReport> peaks_in_daemon(const Context& context, const CaptureOptions& typed) {
  if (!typed.sbc.empty() || !typed.ports.empty() || !typed.tls_ports.empty()) {
    return invalid("--sbc, --port and --tls-port are for capture files, and none is named");
  }
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto form = link->ask("GET", "/v2/peaks");
  if (!form) return std::unexpected(form.error());
  auto report = suggest::parse_report(*form);
  if (!report) return failed("the daemon's answer is {}", report.error());
  return std::move(*report);
}

// The whole output is a valid system.toml.
void print_suggested(const Console& console, const DocumentTexts& documents) {
  console.out << documents.at("system.toml");
  if (documents.size() == 1) return;
  console.line(
      "\n# Optional, to hold each account to its own traffic. --output DIR writes these too.");
  for (const auto& [name, content] : documents) {
    if (name == "system.toml") continue;
    console.line("#\n# ==> {} <==", name);
    for (const auto line : trim(content) | std::views::split('\n')) {
      console.line("#{}{}", line.empty() ? "" : " ", std::string_view{line});
    }
  }
}

}  // namespace

Outcome<> suggest(const Context& context, const SuggestOptions& options) {
  if (!(options.headroom >= 1 && options.headroom <= 100)) {
    return invalid("--headroom must be from 1 to 100, not {}", options.headroom);
  }
  const Console& console = context.console;
  const auto current = load_or_shipped(context);
  if (!current) return std::unexpected(current.error());
  const bool from_daemon = options.capture.files.empty();
  const auto report = from_daemon ? peaks_in_daemon(context, options.capture)
                                  : peaks_in_files(console, options.capture, current->snapshot);
  if (!report) return std::unexpected(report.error());
  if (report->messages == 0 && report->floods.empty()) {
    return failed("nothing reached the SBC but from trusted or loopback addresses: {}",
                  from_daemon ? "let the daemon run for longer" : "check --sbc, or try --port any");
  }
  const config::Snapshot& present = *current->snapshot;
  for (const std::string& line : doubts_about(*report, present)) console.warn("{}", line);
  for (const std::string& line : limits_below_peaks(*report, present)) console.warn("{}", line);

  DocumentTexts documents =
      suggest_documents(*report, present, *shipped_configuration(), options.headroom);
  keep_failures(documents, present, *shipped_configuration());
  if (options.output) {
    const auto saved = save_documents(documents, *options.output);
    if (!saved) return failed("{}", saved.error());
  }
  if (context.json) {
    Json form = suggest::report_json(*report);
    form["headroom"] = options.headroom;
    form["documents"] = documents;
    console.json(form);
  } else if (options.output) {
    console.line("Wrote {} to {}. Its system.toml lists {} and {} left out.",
                 counted(documents.size(), "document"), printable(*options.output, 1000),
                 counted(report->carriers.size(), "likely carrier"),
                 counted(report->floods.size(), "flood"));
  } else {
    print_suggested(console, documents);
  }
  return {};
}

}  // namespace sipsieve::cli
