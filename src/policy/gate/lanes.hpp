#pragma once

#include "policy/expiring_table.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::policy {

// The addresses that are in a lane of the gate for what they have just done. KnownAddresses keeps
// the lane that goes by standing.
class LaneMembers {
 public:
  LaneMembers(std::size_t cap, Sink& sink) : members_(cap), sink_(sink) {}

  // For at least `span`.
  void enter(Lane lane, const net::Prefix& address, std::uint64_t address_id, Duration span,
             Instant now);

  bool has(std::uint64_t address_id, Instant now) const {
    return members_.find(address_id, now) != nullptr;
  }
  bool has(Lane lane, std::uint64_t address_id, Instant now) const {
    const LaneMember* member = members_.find(address_id, now);
    return member != nullptr && member->until[lane] > now;
  }

  void sweep(Instant now) { members_.sweep(now); }

 private:
  struct LaneMember {
    std::uint64_t id = 0;
    Instant expires;
    gate::ByLane<Instant> until{};
  };

  ExpiringTable<LaneMember> members_;
  Sink& sink_;
};

}  // namespace sipsieve::policy
