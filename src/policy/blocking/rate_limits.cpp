#include "policy/blocking/rate_limits.hpp"

#include "policy/counting/count.hpp"

namespace sipsieve::policy {

Admission RateLimits::count(const Inbound& inbound, Flow& flow) {
  const bool may_break = count_message(parts_.flows, flow, inbound.attempt.counter);
  parts_.cluster.counted(flow);
  if (!inbound.sender.is_stranger()) Holds::note_method(flow, inbound);
  return may_break ? enforce(inbound, flow) : Admission::within_limits;
}

Admission RateLimits::enforce(const Inbound& inbound, Flow& flow) {
  const auto breach = find_breach(parts_.flows, flow, inbound.attempt.counter,
                                  {.pause_newcomer = pauses_.has_one(inbound.now)});
  if (!breach || is_first_login(inbound, flow, *breach)) return Admission::within_limits;
  if (breach->by == Breach::By::gate) {
    // The gate lets a known address through.
    gated_ += inbound.sender.is_stranger() ? 1 : 0;
    return Admission::within_limits;
  }
  return inbound.sender.is_stranger() ? block_stranger(inbound, flow, *breach)
                                      : hold(inbound, flow, *breach);
}

// Until the SBC has answered its credentials, a subscriber's phone looks like the strangers who
// crowd its name. So each sender may try once.
bool RateLimits::is_first_login(const Inbound& inbound, const Flow& flow,
                                const Breach& breach) const {
  if (breach.by != Breach::By::crowd || breach.limit.scope != config::Scope::device) return false;
  if (flow.verified || inbound.parsed.verb != sip::Verb::register_) return false;
  const std::uint64_t attempts = FlowTable::read(flow).own_count(
      parts_.flows.tick(),
      config::limit_index(config::Window::per_minute, config::Counter::registrations));
  // The repeat counts too where its challenge was not seen.
  return attempts <= 1 || (attempts == 2 && inbound.attempt.credentials);
}

Admission RateLimits::block_stranger(const Inbound& inbound, Flow& flow, const Breach& breach) {
  const Attribution& sender = inbound.sender;
  const Target target =
      breach.by == Breach::By::address ? Target::of(sender.address) : sender.target();
  if (!parts_.blocks.has_room_for(target)) {
    // Others must not pay for it, even so.
    uncount_message(parts_.flows, flow, inbound.attempt.counter);
    return Admission::refused;
  }
  Block block = blame(inbound, breach, *snapshot_);
  if (breach.by != Breach::By::crowd) {
    parts_.ladder.block(std::move(block), sender, false);
    return Admission::over_limit;
  }
  // A crowd is nobody's offence, so the pause lasts for one window and does not climb.
  if (is_newcomer(parts_.flows, flow)) pauses_.take(inbound.now);
  uncount_message(parts_.flows, flow, inbound.attempt.counter);
  parts_.blocks.add(std::move(block));
  return Admission::refused;
}

Admission RateLimits::hold(const Inbound& inbound, Flow& flow, Breach breach) {
  const config::Counter counter = inbound.attempt.counter;
  const auto is_blocked_as_flood = [&] {
    const auto flood = parts_.holds.as_flood(inbound, breach);
    return flood && block_flood(inbound, *flood);
  };
  if (is_blocked_as_flood()) return Admission::over_limit;
  // Nothing of a connection's is dropped, so a minute's limit would hide a second's flood.
  if (inbound.parsed.is_over_tcp()) {
    for (const Breach& own : own_breaches(parts_.flows, flow, counter)) {
      const auto flood = parts_.holds.as_flood(inbound, own);
      if (flood && block_flood(inbound, *flood)) return Admission::over_limit;
    }
  }
  if (!parts_.holds.is_in_excess(inbound, flow, breach)) {
    const auto own = find_breach(parts_.flows, flow, counter, {.skip_totals = true});
    if (!own || own->by == Breach::By::gate) return Admission::within_limits;
    breach = *own;
    if (is_blocked_as_flood()) return Admission::over_limit;
  }
  if (breach.by != Breach::By::crowd) {
    parts_.holds.hold(inbound, flow, breach, *snapshot_);
    return Admission::over_limit;
  }
  uncount_message(parts_.flows, flow, counter);
  parts_.holds.hold(inbound, flow, breach, *snapshot_);
  return Admission::refused;
}

// False where that would cut off a balancer, and all its clients with it.
bool RateLimits::block_flood(const Inbound& inbound, const Breach& flood) {
  const Attribution& sender = inbound.sender;
  const bool balancer = parts_.bystanders.is_balancer(sender, inbound.now);
  if (balancer && flood.by == Breach::By::address) return false;
  Block block = blame(inbound, flood, *snapshot_);
  // What a pass let through is no new offence.
  const Block* in_force = parts_.blocks.get(block.target, block.drops);
  if (in_force != nullptr && !in_force->held) return true;
  if (!parts_.blocks.has_room_for(block.target)) return false;
  parts_.ladder.block(std::move(block), sender, balancer || sender.is_verified());
  return true;
}

void RateLimits::count_drop(const Inbound& inbound, const MatchingBlocks& blocks) {
  const Block& block = blocks.front()->block;
  if (!block.held) return;
  if (const auto flood = parts_.holds.count_drop(inbound, block)) block_flood(inbound, *flood);
}

bool RateLimits::has_room_for(const Inbound& inbound) {
  const config::Counter counter = inbound.attempt.counter;
  Flow& flow = parts_.flows.flow_of(inbound.sender);
  std::optional<Breach> breach;
  if (count_message(parts_.flows, flow, counter)) {
    breach = find_breach(parts_.flows, flow, counter, {});
  }
  uncount_message(parts_.flows, flow, counter);
  return !breach || breach->by == Breach::By::gate;
}

void RateLimits::deny(const Inbound& inbound, const AccessListLimit& denial) {
  const Attribution& sender = inbound.sender;
  // It has no right to the name, so it spends nothing of that device's or account's.
  Attribution nameless = sender;
  nameless.kind = Attribution::Kind::nameless;
  nameless.device_id = 0;
  Flow& flow = parts_.flows.flow_of(nameless);
  count_message(parts_.flows, flow, inbound.attempt.counter);
  parts_.cluster.counted(flow);
  if (is_newcomer(parts_.flows, flow) && !denials_.take(inbound.now)) {
    enforce(inbound, flow);
    return;
  }
  if (!parts_.blocks.has_room_for(sender.target())) return;
  Block block = blame(inbound, *snapshot_);
  block.cause = Cause::access_list;
  block.key = key_in(denial.scope, block, {});
  block.limit = denial;
  block.expires = block.since + snapshot_->settings().block.durations.front();
  if (sender.is_verified()) {
    parts_.blocks.add(std::move(block));
  } else {
    parts_.ladder.block(std::move(block), sender,
                        parts_.bystanders.is_balancer(sender, inbound.now));
  }
}

}  // namespace sipsieve::policy
