#pragma once

#include <compare>
#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "sipsieve/capture/ports/listeners.hpp"
#include "sipsieve/config/settings.hpp"

namespace sipsieve::capture {

struct TransportPort {
  std::uint16_t port = 0;
  net::Transport transport = net::Transport::udp;

  auto operator<=>(const TransportPort&) const = default;
};

// A port of this host that looks like one for SIP.
struct SipPort {
  std::uint16_t port = 0;
  bool udp = false;
  bool tcp = false;
  bool tls = false;      // a guess, from the number
  bool answers = false;  // a SIP response was seen to leave it
  bool guarded = false;
  bool ignored = false;  // unguarded on purpose
  std::string program;

  bool needs_guard() const { return !guarded && !ignored; }
  std::vector<std::string> transports() const;  // of "udp", "tcp" and "tls"
  // Why it is taken for a SIP port, as a clause.
  std::string evidence() const;
};

nlohmann::json to_json(const SipPort& port);

// By number. A port counts if SIP answers came from it, if a SIP server listens there by UDP, or if
// anything listens on a number that is customary for SIP or in the settings. Loopback does not
// count.
std::vector<SipPort> find_sip_ports(std::span<const ListeningSocket> sockets,
                                    const std::set<TransportPort>& answering,
                                    const config::Settings& settings);

// A line for each of them that is unguarded, and not on purpose. The tenth stands for the rest too.
std::vector<std::string> describe_unguarded(std::span<const SipPort> ports);

}  // namespace sipsieve::capture
