#include "policy/standing/balancers.hpp"

namespace sipsieve::policy {

void Balancers::follow(const ParsedMessage& parsed, const net::Prefix& address, Instant now) {
  constexpr Duration kRemembered = std::chrono::days{7};
  if (parsed.delivery.kind == net::Delivery::Kind::proxy_header) {
    ProxiedConnection& opened = connections_.find_or_add(parsed.endpoint_id, now);
    opened.expires = now + 1min;
    opened.first_request = 0;
    opened.sbc_spoke = false;
    return;
  }
  ProxiedConnection* connection = connections_.find(parsed.endpoint_id, now);
  if (connection == nullptr) return;
  connection->sbc_spoke |= parsed.is_from_sbc();
  // TLS and WebSocket begin with a handshake. Capture shows the SBC's part only if it goes along.
  constexpr std::uint64_t kHandshake = 1;
  const bool opaque = parsed.delivery.kind == net::Delivery::Kind::opaque;
  const std::uint64_t exchange = opaque ? kHandshake : parsed.transaction_id();
  if (!parsed.is_from_sbc() && connection->first_request == 0) {
    connection->first_request = parsed.is_request() ? exchange : kHandshake;
    Candidate& candidate = candidates_.find_or_add(parsed.address_id, now);
    if (candidate.expires <= now) candidate = {candidate.id, now + 1h, now + 10s};
    return;
  }
  if (connection->first_request != exchange || (opaque && !parsed.is_from_sbc())) return;
  // A second copy of that request could be the one that is answered.
  connections_.remove(*connection);
  if (!parsed.is_from_sbc()) return;
  Balancer& balancer = balancers_.find_or_add(parsed.address_id, now);
  balancer.expires = now + kRemembered;
  balancer.address = address;
}

std::vector<net::Prefix> Balancers::list(Instant now) const {
  constexpr std::size_t kMostListed = 16;
  std::vector<net::Prefix> found;
  balancers_.records().visit_all([&](const Balancer& balancer) {
    if (balancer.expires > now && found.size() < kMostListed) found.push_back(balancer.address);
  });
  return found;
}

}  // namespace sipsieve::policy
