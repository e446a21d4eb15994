// The part of Sieve that turns a verdict into a block, and lifts blocks.
#include <algorithm>

#include "policy/sieve.hpp"

namespace sipsieve::policy {
namespace {

// The narrow drop of the limit's method, unless this very message would slip past it.
Drops drops_for(const Breach& breach, const net::Delivery& delivery) {
  if (config::counter_of(breach.index) == config::Counter::total_packets) return Drops::all;
  return narrowest_drop(delivery.peer.transport, delivery.payload);
}

std::string key_in(config::Scope scope, const Block& block, const net::Prefix& address) {
  switch (scope) {
    case config::Scope::device:
      return block.device;
    case config::Scope::account:
      return block.account.empty() ? block.realm : block.account;
    case config::Scope::source:
      return net::to_string(address);
    case config::Scope::system:
      break;
  }
  return "system";
}

// Until the SBC has answered its credentials, a subscriber's phone looks like the strangers who
// crowd its name. So each sender may try once: a REGISTER, and its reply to the challenge.
bool is_first_login(const ParsedMessage& arrival, const Flow& flow, limits::Tick now) {
  constexpr auto kRegistrations = config::Counter::registrations;
  if (flow.verified || arrival.counter() != kRegistrations) return false;
  const std::uint64_t sent = Counters::read(flow).own_count(
      now, config::limit_index(config::Window::per_minute, kRegistrations));
  return sent <= 1 || (sent == 2 && (arrival.message.header("Authorization") ||
                                     arrival.message.header("Proxy-Authorization")));
}

}  // namespace

void Sieve::enforce_limits(const ParsedMessage& arrival, const Attribution& charge, Flow& flow) {
  const auto verdict = judge(counters_, flow, arrival.counter(), pauses_.has_one(now_));
  if (!verdict) return;
  if (verdict->who == Verdict::Case::gate) {
    ++stats_.gated;
    return;
  }
  const Breach& breach = verdict->breach;
  if (verdict->who == Verdict::Case::crowd && breach.scope == config::Scope::device &&
      is_first_login(arrival, flow, counters_.tick())) {
    return;
  }
  const net::Prefix address = address_of(charge.endpoint.address);
  const Target target =
      verdict->who == Verdict::Case::address ? Target::of(address) : Target::of(charge.endpoint);
  if (!blocks_.has_room_for(target)) {
    // Others must not pay for it, even so.
    counters_.uncount(flow, arrival.counter());
    return;
  }
  const Duration window = config::length(config::window_of(breach.index));
  Block block = blame(arrival, charge, *snapshot_);
  block.target = target;
  block.drops = drops_for(breach, arrival.delivery);
  block.key = key_in(breach.scope, block, address);
  block.limit =
      RateLimit{breach.scope, config::window_of(breach.index), config::counter_of(breach.index)};
  block.allowed = breach.allowed;
  block.expires = block.since + window;

  if (verdict->who == Verdict::Case::crowd) {
    if (is_newcomer(counters_, flow)) pauses_.take(now_);
    counters_.uncount(flow, arrival.counter());
    block.cause = Cause::crowd;
  } else if (charge.verified) {
    counters_.withdraw(target);
  } else {
    block_offender(std::move(block), window);
    return;
  }
  const bool for_one_device = charge.verified && breach.scope == config::Scope::device;
  blocks_.add(std::move(block), for_one_device ? charge.device_id : 0);
}

// Blocks an unverified endpoint or an address, on the ladder.
void Sieve::block_offender(Block block, Duration window) {
  counters_.withdraw(block.target);
  block.expires = block.since + std::max(offences_.climb(block.target, now_), window);
  blocks_.add(block);
  if (!block.target.is_endpoint()) return;
  const net::Endpoint endpoint = block.target.endpoint();
  if (const auto drops = offences_.strike(endpoint, block.drops, now_)) {
    block.target = Target::of(address_of(endpoint.address));
    block.drops = *drops;
    block_offender(std::move(block), window);
  }
}

void Sieve::deny(const ParsedMessage& arrival, const Attribution& charge,
                 const AccessListLimit& denial) {
  // It has no right to the name, so it spends nothing of that device's or account's.
  Flow& flow = counters_.flow_of(
      {charge.endpoint, charge.endpoint_id, charge.verified, Attribution::Kind::nameless});
  counters_.count(flow, arrival.counter());
  shared_.counted(flow);
  if (is_newcomer(counters_, flow) && !denials_.take(now_)) {
    enforce_limits(arrival, charge, flow);
    return;
  }
  if (!blocks_.has_room_for(Target::of(charge.endpoint))) return;
  Block block = blame(arrival, charge, *snapshot_);
  block.cause = Cause::access_list;
  block.key = key_in(denial.scope, block, {});
  block.limit = denial;
  if (charge.verified) {
    block.expires = block.since + settings_->block.durations.front();
    blocks_.add(std::move(block));
  } else {
    block_offender(std::move(block), {});
  }
}

std::size_t Sieve::unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  // An IPv6 address stands for its prefix, as it does in a block.
  const net::Prefix whole = address_of(addresses.first);
  const net::Prefix meant = !port && whole.contains(addresses) ? whole : addresses;
  offences_.forget(meant, port);
  counters_.forget(meant, port);
  return blocks_.lift_if([&](const Block& block) { return is_meant(block.target, meant, port); });
}

void Sieve::adopt(const Block& block) {
  if (block.expires <= now_ || block.cause == Cause::manual || trusts_all(block.target)) return;
  if (block.cause != Cause::crowd && block.cause != Cause::rule) counters_.withdraw(block.target);
  blocks_.add(block);
  if (block.cause != Cause::rule || !block.node.empty()) return;
  rules_.restored(block);
  swept_ = 0;  // brings the next tick forward, ahead of the first packet
}

void Sieve::adopt(const Offences& offences) {
  if (!trusts_all(offences.target)) offences_.adopt(offences, now_);
}

// The kernel accepts a trusted host before it looks at the block of the prefix around it.
bool Sieve::trusts_all(const Target& target) const {
  return is_trusted(target.address.first) && is_trusted(target.address.last());
}

void Sieve::lift_trusted() {
  blocks_.lift_if([this](const Block& block) { return trusts_all(block.target); });
}

}  // namespace sipsieve::policy
