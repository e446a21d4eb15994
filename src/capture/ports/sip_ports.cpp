#include "sipsieve/capture/ports/sip_ports.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <nlohmann/json.hpp>

namespace sipsieve::capture {
namespace {

// Where Linux starts to pick the ports of outgoing connections.
constexpr std::uint16_t kFirstEphemeralPort = 32'768;

bool has_port(std::span<const std::uint16_t> ports, std::uint16_t port) {
  return std::ranges::count(ports, port) > 0;
}

// 5160 is FreePBX's. Kazoo's 7000 counts by UDP only, since databases use it by TCP.
bool is_customary(const net::Endpoint& socket) {
  const std::uint16_t port = socket.port;
  return (port >= 5060 && port <= 5099) || port == 5160 || port == 5161 ||
         (port == 7000 && socket.transport == net::Transport::udp);
}

// SIP servers also listen for IAX, MGCP, DUNDi and fax below 5060, for RTP from 10000, and by TCP
// for their management.
bool is_sip_of_a_server(const ListeningSocket& socket) {
  const std::uint16_t port = socket.endpoint.port;
  if (socket.program.empty()) return false;
  if (socket.endpoint.transport == net::Transport::tcp) return port == 7001 || port == 7443;
  const bool has_no_media = socket.program == "kamailio" || socket.program == "opensips";
  return has_no_media ? port < kFirstEphemeralPort : port >= 5060 && port < 10'000;
}

bool is_own_listener(const net::Endpoint& socket, const config::Settings& settings) {
  return (settings.hep.listen && settings.hep.listen->port == socket.port) ||
         (settings.api.listen && settings.api.listen->port == socket.port &&
          socket.transport == net::Transport::tcp);
}

void judge_port(SipPort& port, const config::CaptureSettings& capture) {
  const bool in_clear = has_port(capture.ports, port.port);
  const bool in_tls = has_port(capture.tls_ports, port.port);
  // By custom, TLS is on the odd port after the one in clear.
  port.tls = !port.udp && (in_tls || (!in_clear && !port.answers && port.port % 2 == 1));
  port.guarded = in_clear || (in_tls && !port.udp);
  port.ignored = !port.guarded && has_port(capture.ignored_ports, port.port);
}

}  // namespace

std::vector<std::string> SipPort::transports() const {
  std::vector<std::string> names;
  if (udp) names.emplace_back("udp");
  if (tcp) names.emplace_back(tls ? "tls" : "tcp");
  return names;
}

std::string SipPort::evidence() const {
  return fmt::format("{} {}", program.empty() ? "this host" : program,
                     answers ? "answers SIP there" : "listens there");
}

nlohmann::json to_json(const SipPort& port) {
  return {{"port", port.port},
          {"transports", port.transports()},
          {"program", port.program.empty() ? nlohmann::json() : nlohmann::json(port.program)},
          {"answers", port.answers},
          {"guarded", port.guarded},
          {"ignored", port.ignored}};
}

std::vector<SipPort> find_sip_ports(std::span<const ListeningSocket> sockets,
                                    const std::set<TransportPort>& answering,
                                    const config::Settings& settings) {
  const auto is_reachable = [&](const ListeningSocket& socket) {
    return !socket.endpoint.address.is_loopback() && !is_own_listener(socket.endpoint, settings);
  };
  std::map<std::uint16_t, SipPort> found;
  for (const auto [number, transport] : answering) {
    // The answer may be to a request that came back over a connection which this host opened.
    if (transport == net::Transport::tcp && number >= kFirstEphemeralPort) continue;
    found[number].answers = true;
    (transport == net::Transport::udp ? found[number].udp : found[number].tcp) = true;
  }
  for (const ListeningSocket& socket : sockets) {
    const auto [address, number, transport] = socket.endpoint;
    if (!is_reachable(socket)) continue;
    if (answering.contains({number, transport})) found[number].answers = true;
    if (is_customary(socket.endpoint) || is_sip_of_a_server(socket) ||
        has_port(settings.capture.ports, number) ||
        (transport == net::Transport::tcp && has_port(settings.capture.tls_ports, number))) {
      found.try_emplace(number);
    }
  }
  for (const ListeningSocket& socket : sockets) {
    const auto entry = found.find(socket.endpoint.port);
    if (entry == found.end() || !is_reachable(socket)) continue;
    SipPort& port = entry->second;
    (socket.endpoint.transport == net::Transport::udp ? port.udp : port.tcp) = true;
    if (port.program.empty()) port.program = socket.program;
  }

  std::vector<SipPort> ports;
  for (auto& [number, port] : found) {
    port.port = number;
    judge_port(port, settings.capture);
    ports.push_back(std::move(port));
  }
  return ports;
}

std::vector<std::string> describe_unguarded(std::span<const SipPort> ports) {
  constexpr std::size_t kMostLines = 10;
  std::vector<std::string> lines;
  std::size_t more = 0;
  for (const SipPort& port : ports) {
    if (!port.needs_guard()) continue;
    if (lines.size() == kMostLines) {
      ++more;
      continue;
    }
    lines.push_back(fmt::format("port {} ({}) is unguarded, though {}: add it to capture.{}",
                                port.port, fmt::join(port.transports(), ", "), port.evidence(),
                                port.tls ? "tls_ports" : "ports"));
  }
  if (more > 0) lines.back() += fmt::format("; `sipsieve discover` lists {} more", more);
  return lines;
}

}  // namespace sipsieve::capture
