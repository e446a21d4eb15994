#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/capture/ports/sip_ports.hpp"
#include "sipsieve/net/ports.hpp"

namespace sipsieve::cli {
namespace {

using capture::SipPort;

// The daemon has seen which ports answer. This process, run by root, sees which programs listen.
std::vector<SipPort> sip_ports_here(const config::Settings& settings, const Json& daemon_ports) {
  std::vector<capture::ListeningSocket> sockets = capture::listening_sockets();
  std::set<capture::TransportPort> answering;
  for (const Json& port : daemon_ports) {
    for (const std::string& name : texts(port, "transports")) {
      const net::Endpoint endpoint{
          .port = static_cast<std::uint16_t>(number(port, "port")),
          .transport = name == "udp" ? net::Transport::udp : net::Transport::tcp};
      sockets.push_back({endpoint, text(port, "program")});
      if (flag(port, "answers")) answering.insert({endpoint.port, endpoint.transport});
    }
  }
  return capture::find_sip_ports(sockets, answering, settings);
}

std::string port_list_toml(const std::vector<std::uint16_t>& ports) {
  std::vector<std::string> items;
  for (const net::PortRange& range : net::port_ranges(ports)) {
    items.push_back(range.first == range.last ? to_string(range) : '"' + to_string(range) + '"');
  }
  return fmt::format("[{}]", fmt::join(items, ", "));
}

// Both keys hold what the settings have already, so pasting them loses nothing.
std::string capture_toml(config::CaptureSettings capture, const std::vector<SipPort>& ports) {
  // A range may hold the default TLS port, but not one that is written out.
  for (const std::uint16_t port : capture.tls_ports) std::erase(capture.ports, port);
  std::string toml = "[capture]\n";
  for (const SipPort& port : ports) {
    const char* state = port.guarded   ? "guarded"
                        : port.ignored ? "left out by ignored_ports"
                                       : "NOT GUARDED yet";
    toml += fmt::format("# {} ({}): {}; {}\n", port.port, fmt::join(port.transports(), ", "),
                        port.evidence(), state);
    if (port.ignored) continue;
    std::erase(port.tls ? capture.ports : capture.tls_ports, port.port);
    (port.tls ? capture.tls_ports : capture.ports).push_back(port.port);
  }
  if (ports.empty()) toml += "# No SIP port was found. Is the SBC running?\n";
  return toml + fmt::format("ports = {}\ntls_ports = {}\n", port_list_toml(capture.ports),
                            port_list_toml(capture.tls_ports));
}

std::string trusted_toml(const config::Settings& settings, const Json& carriers) {
  if (carriers.empty()) return "# No address looks like a carrier that is not trusted yet.\n";
  std::string toml =
      "# The addresses with a comment may be carriers. Keep only those that you know:\n"
      "# a trusted address is never counted or blocked.\ntrusted = [\n";
  for (const net::Prefix& prefix : settings.trusted.prefixes())
    toml += fmt::format("  \"{}\",\n", to_string(prefix));
  for (const std::string& host : settings.trusted_hosts) toml += fmt::format("  \"{}\",\n", host);
  for (const Json& carrier : carriers) {
    toml += fmt::format("  \"{}\",  # {}; it never registers\n", text(carrier, "address"),
                        counted(number(carrier, "calls"), "call"));
  }
  return toml + "]\n";
}

}  // namespace

Outcome<> discover(const Context& context) {
  const auto settings = locate_daemon(context);
  if (!settings) return std::unexpected(settings.error());
  const auto link = DaemonLink::open(context);
  const Outcome<Json> seen =
      link ? link->ask("GET", "/v2/discover") : std::unexpected(link.error());
  // Before the first start, the usual advice to start the daemon would enforce unfitted settings.
  std::error_code error;
  if (!seen && (std::filesystem::exists(settings->control_socket, error) || error)) {
    context.console.warn("only the daemon can find carriers: {}", seen.error().message);
  }
  const Json found = seen.value_or(Json{{"ports", Json::array()}, {"carriers", Json::array()}});

  const std::vector<SipPort> ports = sip_ports_here(*settings, field(found, "ports"));
  const std::string toml =
      fmt::format("# For sipsieve.toml: each key replaces the one there, in its table.\n{}\n{}",
                  seen ? trusted_toml(*settings, field(found, "carriers"))
                       : "# Once the daemon has seen calls, this also names likely carriers.\n",
                  capture_toml(settings->capture, ports));
  if (!context.json) {
    context.console.out << toml;
    return {};
  }
  Json port_list = Json::array();
  for (const SipPort& port : ports) port_list.push_back(to_json(port));
  context.console.json(
      {{"ports", port_list}, {"carriers", field(found, "carriers")}, {"toml", toml}});
  return {};
}

}  // namespace sipsieve::cli
