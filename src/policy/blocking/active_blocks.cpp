#include "policy/blocking/active_blocks.hpp"

#include <algorithm>
#include <vector>

namespace sipsieve::policy {
namespace {

// A block is lengthened this long before its end, so that the kernel hears of it in time.
constexpr Duration kRenewalLead = 200ms;

}  // namespace

ActiveBlocks::ActiveBlocks(const config::Settings& settings, const Ids& ids,
                           OffenceHistory& offences, Sink& sink)
    : ids_(ids),
      offences_(offences),
      sink_(sink),
      ipv6_prefix_(settings.block.ipv6_prefix),
      blocked_(settings.caps.blocks) {}

bool ActiveBlocks::has_room_for(const Target& target) {
  if (!blocked_.full() || blocked_.find(ids_.of(target)) != nullptr) return true;
  ++refused_;
  return false;
}

void ActiveBlocks::add(Block block, std::uint64_t device_id) {
  if (!has_room_for(block.target)) return;
  if (Active* old = find(block.target, block.drops)) {
    if (old->block.expires >= block.expires) {
      if (old->suspended) reopen(*old, block.since);
      return;
    }
    end(*old, Sink::End::replaced);
  }
  const std::uint64_t id = ids_.of(block.target);
  Blocked* blocked = blocked_.find(id);
  if (blocked == nullptr) blocked = &blocked_.add(id);
  Active& active = blocked->blocks.emplace_back();
  active.block = std::move(block);
  active.persistence = persistence_for(active.block, device_id);
  active.timer = timers_.end();
  set_timer(active, active.block.expires);
  sink_.blocked(active.block);
}

std::size_t ActiveBlocks::lift_if(const std::function<bool(const Block&)>& is_lifted) {
  std::vector<Active*> lifted;
  blocked_.visit_all([&](Blocked& blocked) {
    for (Active& active : blocked.blocks) {
      if (is_lifted(active.block)) lifted.push_back(&active);
    }
  });
  for (Active* active : lifted) end(*active, Sink::End::lifted);
  return lifted.size();
}

void ActiveBlocks::lift(const Target& target, Drops drops) {
  if (Active* active = find(target, drops)) end(*active, Sink::End::lifted);
}

void ActiveBlocks::lift(const Target& target, Cause cause) {
  while (Active* active = find(target, cause)) end(*active, Sink::End::lifted);
}

const Block* ActiveBlocks::get(const Target& target, Drops drops) const {
  const Active* active = find(target, drops);
  return active != nullptr ? &active->block : nullptr;
}

std::uint64_t ActiveBlocks::dropped(const Target& target, Drops drops) const {
  const Active* active = find(target, drops);
  return active != nullptr ? active->dropped : 0;
}

void ActiveBlocks::suspend(const Target& target, Drops drops, Instant until) {
  Active* active = find(target, drops);
  if (active == nullptr || active->suspended) return;
  active->suspended = true;
  sink_.ended(active->block, Sink::End::lifted, std::exchange(active->dropped, 0));
  set_timer(*active, std::min(until, active->block.expires));
}

void ActiveBlocks::resume(const Target& target, Instant now) {
  Blocked* blocked = blocked_.find(ids_.of(target));
  if (blocked == nullptr) return;
  for (Active& active : blocked->blocks) {
    if (active.suspended) reopen(active, now);
  }
}

std::optional<ActiveBlocks::Persistence> ActiveBlocks::persistence_for(const Block& block,
                                                                       std::uint64_t device_id) {
  const auto* limit = std::get_if<RateLimit>(&block.limit);
  if (limit == nullptr || !block.allowed) return std::nullopt;
  const config::Window window = limit->window;
  // However low the limit, one transaction's retries after another's must stay under the bar.
  const std::int64_t retries = window == config::Window::per_second ? 10 : 30;
  return Persistence{
      .counter = limit->counter,
      .requests_only = limit->scope != config::Scope::source,
      .device_id = device_id,
      .window = config::length(window),
      .left = static_cast<std::uint64_t>(std::max(10 * *block.allowed, retries)) + 1};
}

template <typename Field>
ActiveBlocks::Active* ActiveBlocks::find_by(const Target& target, Field Block::* field,
                                            Field value) const {
  Blocked* blocked = blocked_.find(ids_.of(target));
  if (blocked == nullptr) return nullptr;
  for (Active& active : blocked->blocks) {
    if (active.block.*field == value) return &active;
  }
  return nullptr;
}

ActiveBlocks::Active* ActiveBlocks::find(const Target& target, Drops drops) const {
  return find_by(target, &Block::drops, drops);
}

ActiveBlocks::Active* ActiveBlocks::find(const Target& target, Cause cause) const {
  return find_by(target, &Block::cause, cause);
}

ActiveBlocks::Active* ActiveBlocks::match(std::uint64_t id, Drops narrowest) const {
  Blocked* blocked = blocked_.find(id);
  if (blocked == nullptr) return nullptr;
  Active* found = nullptr;
  for (Active& active : blocked->blocks) {
    if (active.suspended) continue;
    if (active.block.drops == Drops::all) return &active;
    if (active.block.drops == narrowest) found = &active;
  }
  return found;
}

const Block* ActiveBlocks::find_and_drop(const ParsedMessage& arrival, const Attribution& charge) {
  const net::Endpoint& peer = arrival.delivery.peer;
  const Drops narrowest = narrowest_drop(peer.transport, arrival.delivery.payload);
  Active* active = match(arrival.endpoint_id, narrowest);
  if (active == nullptr) {
    active = match(ids_.of(address_of(peer.address, ipv6_prefix_)), narrowest);
    if (active == nullptr) return nullptr;
    if (charge.verified) {
      active->spares_someone = true;
      return nullptr;
    }
  }
  ++active->dropped;
  watch(*active, arrival, charge);
  consider_shedding(*active, arrival.delivery.at);
  return &active->block;
}

void ActiveBlocks::watch(Active& active, const ParsedMessage& arrival, const Attribution& charge) {
  if (!active.persistence || active.persistence->left == 0) return;
  Persistence& persistence = *active.persistence;
  const Instant now = arrival.delivery.at;
  const bool counts = now >= active.block.expires - persistence.window &&
                      (arrival.is_request() || !persistence.requests_only) &&
                      (persistence.counter == config::Counter::total_packets ||
                       persistence.counter == arrival.counter()) &&
                      (persistence.device_id == 0 || persistence.device_id == charge.device_id);
  if (counts && --persistence.left == 0) {
    set_timer(active, std::max(now, active.block.expires - kRenewalLead));
  }
}

// Never while the engine needs the packets: to count a spared phone's, or to see who persists.
void ActiveBlocks::consider_shedding(Active& active, Instant now) {
  if (!active.gauge.floods(now) || active.spares_someone) return;
  Instant until = std::min(now + kShedSlice, active.block.expires);
  if (active.persistence && active.persistence->left > 0) {
    until = std::min(until, active.block.expires - active.persistence->window);
  }
  if (until > now) sink_.shed(active.block.target, active.block.drops, until);
}

void ActiveBlocks::run_timers(Instant now) {
  while (!timers_.empty() && timers_.begin()->first <= now) {
    const auto [due, active] = *timers_.begin();
    if (active->persistence && active->persistence->left == 0) {
      lengthen(*active, due);
    } else if (due < active->block.expires) {
      reopen(*active, due);
    } else {
      end(*active, Sink::End::expired);
    }
  }
  next_due_ = timers_.empty() ? kNever : timers_.begin()->first;
}

void ActiveBlocks::set_timer(Active& active, Instant due) {
  if (active.timer != timers_.end()) timers_.erase(active.timer);
  active.timer = timers_.emplace(due, &active);
  next_due_ = std::min(next_due_, due);
}

void ActiveBlocks::reopen(Active& active, Instant now) {
  active.suspended = false;
  active.block.since = now;
  set_timer(active, active.block.expires);
  sink_.blocked(active.block);
}

void ActiveBlocks::lengthen(const Active& active, Instant now) {
  Block block = active.block;
  block.cause = Cause::alone;
  block.node.clear();
  block.since = now;
  block.expires = now + std::max(offences_.climb(block.target, now), active.persistence->window);
  // A reload may have made the ladder shorter than what is left.
  block.expires = std::max(block.expires, active.block.expires + 1ms);
  add(std::move(block), active.persistence->device_id);
}

void ActiveBlocks::end(Active& active, Sink::End how) {
  if (!active.suspended) sink_.ended(active.block, how, active.dropped);
  timers_.erase(active.timer);
  Blocked& blocked = *blocked_.find(ids_.of(active.block.target));
  blocked.blocks.remove_if([&active](const Active& other) { return &other == &active; });
  if (blocked.blocks.empty()) blocked_.remove(blocked);
}

}  // namespace sipsieve::policy
