#include "policy/blocking/ladder.hpp"

#include <algorithm>

namespace sipsieve::policy {

void Ladder::block(Block block, const Attribution& sender, bool endpoint_only) {
  const Instant at_least = block.expires;
  const auto* limit = std::get_if<RateLimit>(&block.limit);
  const bool by_device = limit != nullptr && limit->scope == config::Scope::device;
  const auto add = [&] {
    shares_.withdraw(block.target);
    block.expires = std::max(at_least, block.since + offences_.climb(block.target, block.since));
    blocks_.add(block, by_device ? sender.device_id : 0);
  };
  add();
  if (endpoint_only || !block.target.is_endpoint()) return;
  if (const auto drops = offences_.strike(sender.endpoint, block.drops, block.since)) {
    block.target = Target::of(sender.address);
    block.drops = *drops;
    add();
  }
}

}  // namespace sipsieve::policy
