#include "capture/file/sbc_finder.hpp"

#include <algorithm>
#include <tuple>

#include "sipsieve/net/websocket.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::size_t kMaxHeldPackets = 10'000;
constexpr std::size_t kMaxHeldPayload = std::size_t{16} << 20;

struct Candidate {
  std::uint64_t peers = 0;
  SbcFinder::Served served;

  auto rank() const {
    return std::tuple{served.messages > 0, peers, served.registrations, served.invites,
                      served.messages};
  }
};

// An SBC serves, and talks to more hosts than any phone, and than the servers behind it. A scanner
// talks to many hosts too, but serves none.
std::pair<net::Address, Candidate> best_candidate(const SbcFinder::Services& services) {
  std::map<net::Address, Candidate> hosts;
  for (const auto& [pair, service] : services) {
    const auto& [server, client] = pair;
    Candidate& candidate = hosts[server];
    ++candidate.peers;
    candidate.served.registrations += service.registrations;
    candidate.served.invites += service.invites;
    candidate.served.messages += service.messages;
    if (!services.contains({client, server})) ++hosts[client].peers;
  }
  return *std::ranges::max_element(hosts, {}, [](const auto& host) { return host.second.rank(); });
}

}  // namespace

bool SbcFinder::is_settled(const net::Packet& packet) const {
  return packet.source.address.is_v4() ? has_v4_ : has_v6_;
}

void SbcFinder::handle(const net::Packet& packet) {
  if (is_settled(packet) && held_.empty()) {
    dispatcher_.handle(packet);
    return;
  }
  const SbcPorts& scope = dispatcher_.scope();
  const auto to = scope.carries(packet.destination);
  const auto from = scope.carries(packet.source);
  if (!to && !from) return;
  const bool is_sip = is_settled(packet) || observe(packet);
  const bool udp = packet.source.transport == net::Transport::udp;
  if (udp && !is_sip && to != PortUse::sip && from != PortUse::sip) return;
  if (!is_sip && held_.empty() && (has_v4_ || has_v6_)) {
    dispatcher_.handle(packet);
    return;
  }
  held_.emplace_back(packet, packet.payload);
  held_bytes_ += packet.payload.size();
  if (held_.size() >= kMaxHeldPackets || held_bytes_ >= kMaxHeldPayload) release();
}

// False if the packet says nothing about who serves whom.
bool SbcFinder::observe(const net::Packet& packet) {
  const sip::Message message = sip::scan(packet.payload);
  const bool answers = message.kind == sip::Kind::response;
  const net::Endpoint& server = answers ? packet.source : packet.destination;
  const net::Endpoint& client = answers ? packet.destination : packet.source;
  const auto carries = dispatcher_.scope().carries(server);
  if (!carries) return false;
  if (message.kind == sip::Kind::not_sip) {
    const bool framed = server.transport == net::Transport::tcp &&
                        net::WebSocketFramer::starts_text(packet.payload, true);
    const bool only_port =
        carries != PortUse::anything &&
        dispatcher_.scope().carries(client).value_or(PortUse::anything) == PortUse::anything;
    if (!framed && !only_port) return false;
  }
  Served& service = services_[{server.address, client.address}];
  ++service.messages;
  service.registrations += message.method == sip::Method::register_ ? 1 : 0;
  service.invites += message.method == sip::Method::invite ? 1 : 0;
  return true;
}

void SbcFinder::release() {
  SbcPorts scope = dispatcher_.scope();
  std::vector<net::Prefix> found = scope.sbc.prefixes();
  // The traffic that the best leaves unexplained may show the SBC's other addresses.
  for (int round = 0; round < 8 && !services_.empty(); ++round) {
    const auto [address, candidate] = best_candidate(services_);
    bool& has_family = address.is_v4() ? has_v4_ : has_v6_;
    if (!has_family || candidate.peers > 1) found.push_back(net::Prefix::of(address));
    has_family = true;
    std::erase_if(services_, [host = address](const auto& entry) {
      return entry.first.first == host || entry.first.second == host;
    });
  }
  services_.clear();
  scope.sbc = net::PrefixSet{std::move(found)};
  dispatcher_.configure(std::move(scope));

  for (auto& [packet, payload] : held_) {
    packet.payload = payload;
    dispatcher_.handle(packet);
  }
  held_.clear();
  held_bytes_ = 0;
}

}  // namespace sipsieve::capture
