#include "policy/failures/scanners.hpp"

#include <algorithm>
#include <functional>

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {

bool Scanners::block(const Inbound& request, bool newcomer) {
  const std::string_view user_agent = request.parsed.headers.user_agent;
  if (user_agent.empty()) return false;
  const Attribution& sender = request.sender;
  const config::FailureLimits& limits = failure_limits_of(*snapshot_, sender.realm);
  if (limits.user_agents.empty() || !is_scanner(user_agent, limits)) return false;
  const Target address = Target::of(sender.address);
  if ((newcomer && !ration_.take(request.now)) || !blocks_.has_room_for(address)) return false;

  Block block = blame(request, *snapshot_);
  block.target = address;
  block.cause = Cause::failures;
  block.key = net::to_string(sender.address);
  block.limit = FailureLimit::user_agents;
  block.expires = ladder_.note_block(
      {.target = address, .proved = request.parsed.is_over_tcp(), .always_climbs = true}, limits,
      request.now);
  blocks_.add(std::move(block));
  return true;
}

bool Scanners::is_scanner(std::string_view user_agent, const config::FailureLimits& limits) {
  const std::size_t hash =
      std::hash<std::string_view>{}(user_agent) ^ std::hash<const void*>{}(&limits);
  std::size_t& remembered = harmless_[hash % harmless_.size()];
  if (remembered == hash) return false;
  lowered_ = user_agent;
  for (char& c : lowered_) c = ascii_lower(c);
  const bool matches = std::ranges::any_of(
      limits.user_agents, [this](const std::string& part) { return lowered_.contains(part); });
  if (!matches) remembered = hash;
  return matches;
}

}  // namespace sipsieve::policy
