#pragma once

#include <cstdint>
#include <vector>

#include "policy/expiring_table.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// Finds load balancers that speak the PROXY protocol, whose address stands for all their clients.
//
// Anyone can write a PROXY header. A server that does not expect one closes the connection or loses
// the request behind it, so an address is a balancer only once the SBC answers that first request.
// Until the SBC speaks, a connection with such a header has the benefit of the doubt, or else a
// balancer whose first client is a scanner would be cut off before it could be recognised.
class Balancers {
 public:
  // Of any delivery over TCP, in either direction.
  void follow(const ParsedMessage& parsed, const net::Prefix& address, Instant now);

  bool contains(std::uint64_t address_id, Instant now) const {
    return balancers_.find(address_id, now) != nullptr;
  }
  // The address has just sent its first request behind a PROXY header.
  bool is_candidate(std::uint64_t address_id, Instant now) const {
    const Candidate* candidate = candidates_.find(address_id, now);
    return candidate != nullptr && now < candidate->until;
  }
  bool awaits_answer(std::uint64_t endpoint_id, Instant now) const {
    const ProxiedConnection* connection = connections_.find(endpoint_id, now);
    return connection != nullptr && !connection->sbc_spoke;
  }
  std::vector<net::Prefix> list(Instant now) const;
  void sweep(Instant now) {
    connections_.sweep(now);
    candidates_.sweep(now);
  }

 private:
  struct ProxiedConnection {
    std::uint64_t id = 0;  // the endpoint's
    Instant expires;
    std::uint64_t first_request = 0;
    bool sbc_spoke = false;
  };
  struct Candidate {
    std::uint64_t id = 0;  // the address's
    Instant expires;       // when it may be one again
    Instant until;
  };
  struct Balancer {
    std::uint64_t id = 0;
    Instant expires;
    net::Prefix address;
  };

  ExpiringTable<ProxiedConnection> connections_{4096};
  ExpiringTable<Candidate> candidates_{1024};
  ExpiringTable<Balancer> balancers_{1024};
};

}  // namespace sipsieve::policy
