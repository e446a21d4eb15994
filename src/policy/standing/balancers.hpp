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
class Balancers {
 public:
  // Of any delivery over TCP, in either direction.
  void follow(const ParsedMessage& parsed, const net::Prefix& address, Instant now);

  bool contains(std::uint64_t address_id, Instant now) const {
    return balancers_.find(address_id, now) != nullptr;
  }
  std::vector<net::Prefix> list(Instant now) const;
  void sweep(Instant now) { connections_.sweep(now); }

 private:
  struct ProxiedConnection {
    std::uint64_t id = 0;  // the endpoint's
    Instant expires;
    std::uint64_t first_request = 0;
  };
  struct Balancer {
    std::uint64_t id = 0;
    Instant expires;
    net::Prefix address;
  };

  ExpiringTable<ProxiedConnection> connections_{4096};
  ExpiringTable<Balancer> balancers_{1024};
};

}  // namespace sipsieve::policy
