#include "cli/capture_files.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "cli/output/human.hpp"
#include "cli/output/progress.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/net/ports.hpp"

namespace sipsieve::cli {
namespace {

Outcome<std::vector<std::uint16_t>> parse_ports(const std::vector<std::string>& words,
                                                std::string_view expected) {
  std::vector<std::uint16_t> ports;
  for (const std::string& word : words) {
    const auto range = net::parse_port_range(word);
    if (!range) return invalid("{}, not \"{}\"", expected, printable(word));
    if (const auto added = net::add_ports(ports, *range); !added)
      return invalid("{}", added.error());
  }
  return ports;
}

void remove_ports(std::vector<std::uint16_t>& ports, const std::vector<std::uint16_t>& others) {
  std::erase_if(ports, [&](std::uint16_t port) { return std::ranges::count(others, port) > 0; });
}

}  // namespace

Outcome<capture::ReplayOptions> replay_options(const CaptureOptions& typed,
                                               const config::Settings& settings) {
  capture::ReplayOptions options{.files = typed.files};
  options.caps = settings.caps;
  const auto from_stdin = std::ranges::count(typed.files, "-");
  if (from_stdin > 1) return invalid("standard input (-) can be read only once");
  if (from_stdin == 1 && ::isatty(STDIN_FILENO) == 1) {
    return invalid("standard input is a terminal: pipe a capture into it, or name a file");
  }

  for (const std::string& word : typed.sbc) {
    const auto prefix = net::parse_prefix(word);
    if (!prefix) return invalid("--sbc: {}", prefix.error());
    options.sbc.push_back(*prefix);
  }
  if (options.sbc.empty()) options.sbc = settings.capture.sbc_addresses.prefixes();

  std::vector<std::string> numbers = typed.ports;
  options.any_port = std::erase(numbers, "any") > 0;
  const auto ports = parse_ports(
      numbers, "--port takes a number from 1 to 65535, a range such as 5080-5089, or any");
  if (!ports) return std::unexpected(ports.error());
  const auto tls_ports =
      parse_ports(typed.tls_ports, "--tls-port takes a number from 1 to 65535, or a range");
  if (!tls_ports) return std::unexpected(tls_ports.error());
  options.ports = ports->empty() ? settings.capture.ports : *ports;
  options.tls_ports = tls_ports->empty() ? settings.capture.tls_ports : *tls_ports;
  // A port is of one kind, and what was typed outranks the settings.
  remove_ports(options.ports, *tls_ports);
  remove_ports(options.tls_ports, *ports);
  return options;
}

Outcome<capture::ReplaySummary> read_captures(const Console& console,
                                              capture::ReplayOptions options,
                                              net::Receiver& receiver) {
  Progress progress{console, Clock::now()};
  options.on_progress = [&](const capture::ReplayProgress& at) { progress.show(at, Clock::now()); };
  auto summary = capture::replay(options, receiver);
  progress.erase();
  if (!summary) return failed("{}", summary.error());
  for (const std::string& warning : summary->warnings) console.warn("{}", warning);
  return std::move(*summary);
}

std::string describe_sbc(const capture::ReplayOptions& options,
                         const capture::ReplaySummary& summary) {
  if (summary.sbc.empty()) return "none found";
  std::vector<std::string> names;
  names.reserve(summary.sbc.size());
  for (const net::Prefix& prefix : summary.sbc) names.push_back(net::to_string(prefix));
  return fmt::format("{}{}", fmt::join(names, ", "),
                     options.sbc.empty() ? " (worked out from the traffic; --sbc sets it)" : "");
}

}  // namespace sipsieve::cli
