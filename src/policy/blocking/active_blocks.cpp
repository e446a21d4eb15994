#include "policy/blocking/active_blocks.hpp"

#include <algorithm>
#include <ranges>
#include <vector>

namespace sipsieve::policy {
namespace {

// A block is lengthened this long before its end, so that the kernel hears of it in time.
constexpr Duration kRenewalLead = 200ms;

std::optional<ActiveBlock::Persistence> persistence_for(const Block& block) {
  const auto* limit = std::get_if<RateLimit>(&block.limit);
  if (limit == nullptr || !block.allowed || block.held) return std::nullopt;
  const auto allowed = static_cast<std::uint64_t>(*block.allowed);
  return ActiveBlock::Persistence{*limit, flood_threshold(allowed, limit->window) + 1};
}

bool is_ipv6_offence(const Block& block) {
  return !block.target.address.first.is_v4() && block.standing == Standing::stranger &&
         !block.held && (block.cause == Cause::alone || block.cause == Cause::failures);
}

}  // namespace

bool ActiveBlocks::has_room_for(const Target& target) {
  if (!blocked_.full() || blocked_.find(ids_.of(target)) != nullptr) return true;
  ++refused_;
  return false;
}

void ActiveBlocks::add(Block block, std::uint64_t device_id) {
  if (!has_room_for(block.target)) return;
  if (ActiveBlock* old = find(block.target, block.drops)) {
    // A hold gives way to any block that is not one, and never takes the place of one.
    if (old->block.held == block.held ? old->block.expires >= block.expires : block.held) return;
    if (old->block.held) block.expires = std::max(block.expires, old->block.expires);
    end(*old, Sink::End::replaced);
  }
  const std::uint64_t id = ids_.of(block.target);
  Blocked* blocked = blocked_.find(id);
  if (blocked == nullptr) blocked = &blocked_.add(id);
  ActiveBlock& active = blocked->blocks.emplace_back();
  active.block = std::move(block);
  active.device_id = device_id != 0 ? device_id : device_id_of(active.block);
  active.persistence = persistence_for(active.block);
  active.timer = timers_.end();
  set_timer(active, active.block.expires);
  sink_.blocked(active.block);
  if (is_ipv6_offence(active.block)) ipv6_offenders_.push_back(active.block);
}

// For a block from disk or another node, which has only the text.
std::uint64_t ActiveBlocks::device_id_of(const Block& block) const {
  const auto* limit = std::get_if<RateLimit>(&block.limit);
  if (limit == nullptr || limit->scope != config::Scope::device) return 0;
  const auto [user, realm] = split_device_text(block.device);
  return ids_.device(user, realm);
}

std::size_t ActiveBlocks::lift_if(const std::function<bool(const Block&)>& is_lifted) {
  std::vector<ActiveBlock*> lifted;
  blocked_.visit_all([&](Blocked& blocked) {
    for (ActiveBlock& active : blocked.blocks) {
      if (is_lifted(active.block)) lifted.push_back(&active);
    }
  });
  for (ActiveBlock* active : lifted) end(*active, Sink::End::lifted);
  return lifted.size();
}

void ActiveBlocks::lift(const Target& target, Drops drops) {
  if (ActiveBlock* active = find(target, drops)) end(*active, Sink::End::lifted);
}

void ActiveBlocks::lift(const Target& target, Cause cause) {
  while (ActiveBlock* active = find(target, cause)) end(*active, Sink::End::lifted);
}

const Block* ActiveBlocks::get(const Target& target, Drops drops) const {
  const ActiveBlock* active = find(target, drops);
  return active != nullptr ? &active->block : nullptr;
}

std::uint64_t ActiveBlocks::dropped(const Target& target, Drops drops) const {
  const ActiveBlock* active = find(target, drops);
  return active != nullptr ? active->dropped : 0;
}

template <typename Field>
ActiveBlock* ActiveBlocks::find_by(const Target& target, Field Block::* field, Field value) const {
  Blocked* blocked = blocked_.empty() ? nullptr : blocked_.find(ids_.of(target));
  if (blocked == nullptr) return nullptr;
  for (ActiveBlock& active : blocked->blocks) {
    if (active.block.*field == value && active.block.target == target) return &active;
  }
  return nullptr;
}

ActiveBlock* ActiveBlocks::find(const Target& target, Drops drops) const {
  return find_by(target, &Block::drops, drops);
}

ActiveBlock* ActiveBlocks::find(const Target& target, Cause cause) const {
  return find_by(target, &Block::cause, cause);
}

MatchingBlocks ActiveBlocks::find_matching(const ParsedMessage& parsed, const Attribution& sender,
                                           bool in_conversation) {
  MatchingBlocks found;
  const net::Transport transport = sender.endpoint.transport;
  const auto look_at = [&](std::uint64_t id, bool spared) {
    Blocked* blocked = blocked_.find(id);
    if (blocked == nullptr) return;
    const Drops narrowest = narrowest_drop(transport, parsed.delivery.payload);
    const std::ptrdiff_t first = std::ssize(found);
    for (ActiveBlock& active : blocked->blocks) {
      const Drops drops = active.block.drops;
      if (drops != Drops::all && drops != narrowest) continue;
      if (active.block.target.transport.value_or(transport) != transport) continue;
      if (spared) {
        active.spares_someone = true;
      } else {
        found.insert(drops == Drops::all ? found.begin() + first : found.end(), &active);
      }
    }
  };
  look_at(sender.endpoint_id, false);
  look_at(sender.address_id, sender.is_verified());
  if (sender.address.first.is_v4() || !sender.is_stranger() || in_conversation) return found;
  for (const int bits : kWideBits) {
    if (bits >= sender.address.bits) continue;
    const std::size_t narrower = found.size();
    look_at(ids_.of(net::Prefix::of(sender.address.first, bits)), false);
    // It is never shed, since capture could not tell the customers in it.
    for (ActiveBlock* wide : found | std::views::drop(narrower)) wide->spares_someone = true;
  }
  return found;
}

bool ActiveBlocks::count_drop(const MatchingBlocks& blocks, const ParsedMessage& parsed,
                              const Attribution& sender, const Attempt& attempt) {
  ActiveBlock& first = *blocks.front();
  ++first.dropped;
  if (!attempt.follows_dropped) watch(first, parsed, sender);
  return first.gauge.floods(parsed.delivery.at);
}

void ActiveBlocks::watch(ActiveBlock& active, const ParsedMessage& parsed,
                         const Attribution& sender) {
  if (!active.persistence || active.persistence->left == 0) return;
  ActiveBlock::Persistence& persistence = *active.persistence;
  const RateLimit& limit = persistence.limit;
  const Instant now = parsed.delivery.at;
  // The other devices of a verified endpoint did nothing wrong.
  const bool for_one_device = active.device_id != 0 && active.block.standing == Standing::verified;
  const bool counts =
      now >= active.block.expires - persistence.window() &&
      (parsed.is_request() || limit.scope == config::Scope::source) &&
      (limit.counter == config::Counter::total_packets || limit.counter == parsed.counter()) &&
      (!for_one_device || active.device_id == sender.device_id);
  if (counts && --persistence.left == 0) {
    set_timer(active, std::max(now, active.block.expires - kRenewalLead));
  }
}

// The engine needs the packets to count a spared phone's, and to see who floods or persists.
void ActiveBlocks::shed(const ActiveBlock& active, Instant now) {
  if (active.spares_someone || active.block.held) return;
  Instant until = std::min(now + kShedSlice, active.block.expires);
  if (active.persistence && active.persistence->left > 0) {
    until = std::min(until, active.block.expires - active.persistence->window());
  }
  if (until > now) sink_.shed(active.block.target, active.block.drops, until);
}

void ActiveBlocks::run_timers(Instant now) {
  while (!timers_.empty() && timers_.begin()->first <= now) {
    const auto [due, active] = *timers_.begin();
    if (active->persistence && active->persistence->left == 0) {
      lengthen(*active, due);
    } else {
      end(*active, Sink::End::expired);
    }
  }
  next_due_ = timers_.empty() ? kNever : timers_.begin()->first;
}

void ActiveBlocks::set_timer(ActiveBlock& active, Instant due) {
  if (active.timer != timers_.end()) timers_.erase(active.timer);
  active.timer = timers_.emplace(due, &active);
  next_due_ = std::min(next_due_, due);
}

void ActiveBlocks::lengthen(const ActiveBlock& active, Instant now) {
  Block block = active.block;
  block.cause = Cause::alone;
  block.node.clear();
  block.since = now;
  block.expires = now + std::max(offences_.climb(block.target, now), active.persistence->window());
  // A reload may have made the ladder shorter than what is left.
  block.expires = std::max(block.expires, active.block.expires + 1ms);
  add(std::move(block), active.device_id);
}

void ActiveBlocks::end(ActiveBlock& active, Sink::End how) {
  sink_.ended(active.block, how, active.dropped);
  timers_.erase(active.timer);
  Blocked& blocked = *blocked_.find(ids_.of(active.block.target));
  blocked.blocks.remove_if([&active](const ActiveBlock& other) { return &other == &active; });
  if (blocked.blocks.empty()) blocked_.remove(blocked);
}

}  // namespace sipsieve::policy
