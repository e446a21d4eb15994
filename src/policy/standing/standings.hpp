// Who a sender is, from what the SBC has answered it.
//
// An endpoint is verified by the SBC's 2xx to its REGISTER, by a grant of its credentials, by being
// a listed trunk, or by accepting the SBC's own REGISTER. Its address is then known for 7 days, as
// is one that has had a call. All but the first need proof that the sender receives at its address,
// so nothing that a forger sends changes anyone's standing.
//
// A request counts in the name that it gives. But a verified endpoint's requests, REGISTER aside,
// count in a name that it is verified as, so that its caller ids neither escape its limits nor
// spend another device's.
#pragma once

#include <optional>

#include "policy/conversations/conversations.hpp"
#include "policy/standing/attribution.hpp"
#include "policy/standing/balancers.hpp"
#include "policy/standing/known_addresses.hpp"
#include "policy/standing/registry.hpp"
#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::policy {

class Standings {
 public:
  // The snapshot must outlive the next configure().
  Standings(const config::Snapshot& snapshot, const config::Caps& caps, const Ids& ids, Sink& sink);
  void configure(const config::Snapshot& snapshot);

  Attribution attribute(const ParsedMessage& inbound, Instant now);
  Standing of(const net::Endpoint& endpoint, Instant now) {
    return of(endpoint, ids_.of(address_of(endpoint)), now);
  }
  Standing of(const net::Endpoint& endpoint, std::uint64_t address_id, Instant now);
  // A registered endpoint or a trunk: it never meets the gate.
  bool is_spared_by_kernel(const net::Endpoint& endpoint, Instant now);

  struct Verification {
    Attribution as;             // valid until the standings change
    bool was_verified = false;  // its endpoint, as some other device
  };
  // Each returns the device that an endpoint has just become verified as, if any.
  std::optional<Verification> learn(const ParsedMessage& parsed, const Outcome& outcome,
                                    Instant now);
  std::optional<Verification> adopt(const Registration& registration, Instant now);
  void adopt(const StandingRecord& record, Instant now) {
    known_.put(record, ids_.of(record.address), now, true);
  }

  // Whether the SBC granted, at this address, the name of the request and that of its credentials.
  bool is_granted(const ParsedMessage& request, const Credentials& credentials, Instant now) const;
  bool is_balancer(const net::Endpoint& endpoint, std::uint64_t address_id, Instant now) const {
    return endpoint.transport == net::Transport::tcp &&
           (balancers_.contains(address_id, now) ||
            (balancers_.is_candidate(address_id, now) &&
             balancers_.awaits_answer(ids_.of(endpoint), now)));
  }
  void follow_balancers(const ParsedMessage& parsed, Instant now) {
    if (parsed.is_over_tcp()) balancers_.follow(parsed, address_of(parsed.delivery.peer), now);
  }

  net::Prefix address_of(const net::Endpoint& endpoint) const {
    return policy::address_of(endpoint.address, snapshot_->settings().block.ipv6_prefix);
  }
  const Registry& registry() const { return registry_; }
  const KnownAddresses& known() const { return known_; }
  const Balancers& balancers() const { return balancers_; }
  void sweep(Instant now);

 private:
  bool attribute_to_endpoint(const ParsedMessage& inbound, Attribution& sender, Instant now);
  void attribute_to_trunk(const ParsedMessage& inbound, const config::Trunk& trunk,
                          Attribution& sender) const;
  Standing of_address(const net::Endpoint& endpoint, std::uint64_t address_id, Instant now) const;

  std::optional<Verification> learn_registration(const ParsedMessage& answer,
                                                 const Outcome& outcome, Instant now);
  std::optional<Verification> learn_grant(const ParsedMessage& answer, const Transaction& request,
                                          Instant now);
  std::optional<Verification> learn_provider(const ParsedMessage& answer,
                                             const Transaction& request, Instant now);
  // The endpoint as a verified one of no name yet. `parsed` mostly has its ids already.
  Attribution identify(const net::Endpoint& endpoint, const ParsedMessage* parsed = nullptr) const;
  std::optional<Verification> put(Attribution peer, std::uint64_t device_id,
                                  Registration registration, Instant now);
  void remember(StandingRecord::Kind kind, const Attribution& peer, NameDigest name, Instant from,
                Instant now);

  const config::Snapshot* snapshot_;
  bool has_trunks_ = false;
  Ids ids_;
  Registry registry_;
  KnownAddresses known_;
  Balancers balancers_;
};

// Whether the SBC must have checked the request's credentials to grant it. It lets some requests in
// whatever credentials they carry, such as an OPTIONS or a call to a public number.
bool accepts_credentials(const ParsedMessage& answer, const Transaction& request);

// The sender of this request receives at its address.
inline bool proves_address(const Transaction& request) {
  return request.nonce > NonceUse::unseen || request.endpoint.transport == net::Transport::tcp;
}

}  // namespace sipsieve::policy
