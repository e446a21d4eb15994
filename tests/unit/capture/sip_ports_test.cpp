#include "sipsieve/capture/ports/sip_ports.hpp"

#include <doctest/doctest.h>
#include <fmt/format.h>

namespace sipsieve::capture {
namespace {

ListeningSocket udp_socket(const char* endpoint, const char* program = "") {
  return {net::parse_endpoint(endpoint).value(), program};
}

ListeningSocket tcp_socket(const char* endpoint, const char* program = "") {
  return {net::parse_endpoint(endpoint, net::Transport::tcp).value(), program};
}

std::string unguarded_among(const std::vector<ListeningSocket>& sockets,
                            const std::set<TransportPort>& answering = {},
                            const config::Settings& settings = config::Settings()) {
  std::string text;
  for (const SipPort& port : find_sip_ports(sockets, answering, settings)) {
    if (port.needs_guard())
      text += fmt::format("{}/{} ", port.port, fmt::join(port.transports(), "+"));
  }
  return text;
}

}  // namespace

TEST_CASE("a media server's SIP ports are named, and its other ports are not") {
  std::vector<ListeningSocket> sockets;
  for (const char* endpoint : {"0.0.0.0:5060", "0.0.0.0:5080", "[::]:6060", "0.0.0.0:4569",
                               "0.0.0.0:16384", "127.0.0.1:5070"}) {
    sockets.push_back(udp_socket(endpoint, "freeswitch"));
  }
  for (const char* endpoint : {"0.0.0.0:5061", "0.0.0.0:5080", "0.0.0.0:5081", "0.0.0.0:5066",
                               "0.0.0.0:7443", "[::]:8021"}) {
    sockets.push_back(tcp_socket(endpoint, "freeswitch"));
  }
  CHECK(unguarded_among(sockets) == "5066/tcp 5080/udp+tcp 5081/tls 6060/udp 7443/tls ");
}

TEST_CASE("other programs count only on customary ports, or once they answer SIP") {
  const std::vector sockets{udp_socket("0.0.0.0:53"),    tcp_socket("0.0.0.0:7000"),
                            tcp_socket("0.0.0.0:5432"),  udp_socket("0.0.0.0:5160"),
                            udp_socket("0.0.0.0:15060"), udp_socket("0.0.0.0:5061")};
  CHECK(unguarded_among(sockets) == "5061/udp 5160/udp ");
  CHECK(unguarded_among(sockets, {{15060, net::Transport::udp},
                                  {7001, net::Transport::tcp},
                                  {40000, net::Transport::tcp}}) ==
        "5061/udp 5160/udp 7001/tcp 15060/udp ");
}

TEST_CASE("ignored ports and the daemon's own are not named") {
  config::Settings settings;
  settings.capture.ignored_ports = {5080};
  settings.hep.listen = net::parse_endpoint("0.0.0.0:5090").value();
  CHECK(unguarded_among({udp_socket("0.0.0.0:5080"), udp_socket("0.0.0.0:5090")}, {}, settings) ==
        "");
}

}  // namespace sipsieve::capture
