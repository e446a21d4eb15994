#include "policy/gate/lanes.hpp"

#include <algorithm>

namespace sipsieve::policy {

void LaneMembers::enter(Lane lane, const net::Prefix& address, std::uint64_t address_id,
                        Duration span, Instant now) {
  // The kernel's copy outlasts the span, so that it is not written for each message. This one
  // outlasts the kernel's, so that what the gate passes is never screened out.
  constexpr Duration kKernelLag = 1s;
  LaneMember& member = members_.find_or_add(address_id, now);
  if (member.until[lane] >= now + span) return;
  member.until[lane] = now + span + span / 4;
  member.expires = std::max(member.expires, member.until[lane] + kKernelLag);
  sink_.lane_entered(lane, address, member.until[lane]);
}

}  // namespace sipsieve::policy
