#include "policy/rules/rule_blocks.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {
namespace {

constexpr std::size_t kMostWaiters = 10'000;

// Whether a block that one version of a rule made would have been made by the other.
bool refuses_alike(const config::Rule* a, const config::Rule* b) {
  if (a == nullptr || b == nullptr) return false;
  return a->fingerprint == b->fingerprint && allowed_by(*a) == allowed_by(*b) &&
         a->rate == b->rate && a->error_handling == b->error_handling && a->combine == b->combine &&
         a->when == b->when;
}

// Whether the capacity that made a tier's block is still in force.
bool tier_holds(const Block& block, const config::Snapshot& snapshot) {
  const auto [user, realm] = split_device_text(block.key);
  const int tier = block.key == block.device ? tier_of(snapshot, user, realm) : 0;
  const std::string& method = std::get<TierLimit>(block.limit).method;
  return snapshot.tiers().capacity(tier, method) == block.allowed;
}

// A block does not record the rest of its rule. Calls in progress are forgotten in a restart, so
// nothing would tell one that waits for room that there is some.
bool outlives_restart(const Block& block, const config::Snapshot& snapshot) {
  if (std::holds_alternative<TierLimit>(block.limit)) return tier_holds(block, snapshot);
  const config::Rule* rule = snapshot.find_rule(limit_name(block.limit));
  return rule != nullptr && allowed_by(*rule) == block.allowed &&
         rule->error_handling == config::Rule::ErrorHandling::exit &&
         rule->algorithm != config::Rule::Algorithm::connections;
}

}  // namespace

void RuleBlocks::add(Block block, const Claim& refusal, const Inbound& request,
                     bool endpoint_only) {
  const Attribution& sender = request.sender;
  if (refusal.rule == nullptr && sender.kind != Attribution::Kind::own && !endpoint_only) {
    add_in_tier_zero(std::move(block), request);
    return;
  }
  blocks_.add(block);
  if (refusal.is_for_calls()) {
    const auto same = [&](const Waiter& waiter) {
      return waiter.block.target == block.target && waiter.budget == refusal.budget;
    };
    if (waiters_.size() < kMostWaiters && std::ranges::none_of(waiters_, same)) {
      waiters_.push_back({block, refusal.budget});
    }
  } else if (!sender.is_verified() && !endpoint_only) {
    // A new port must not be a way round it.
    if (const auto drops = offences_.strike(sender.endpoint, block.drops, block.since)) {
      block.target = Target::of(sender.address);
      block.drops = *drops;
      blocks_.add(std::move(block));
    }
  }
}

// The bucket is the address's, but its other phones must keep their other methods. Where the
// kernel cannot match this one, only the sender loses everything.
void RuleBlocks::add_in_tier_zero(Block block, const Inbound& request) {
  const Attribution& sender = request.sender;
  const Drops method =
      parse_drops(ascii_lower(request.parsed.message.method_name)).value_or(Drops::all);
  if (!sender.is_verified() && (method == Drops::all || block.drops != method)) blocks_.add(block);
  if (method == Drops::all) return;
  block.target = Target::of(sender.address);
  block.drops = method;
  blocks_.add(std::move(block));
}

void RuleBlocks::lift_changed(const config::Snapshot& before, const config::Snapshot& after) {
  blocks_.lift_if([&](const Block& block) {
    if (block.cause != Cause::rule) return false;
    // A lift reaches every node, so one that never had the rule has no say in another's block.
    const bool own = block.node.empty();
    if (std::holds_alternative<TierLimit>(block.limit)) {
      return (own || tier_holds(block, before)) && !tier_holds(block, after);
    }
    const config::Rule* rule = before.find_rule(limit_name(block.limit));
    return (own || rule != nullptr) &&
           !refuses_alike(rule, after.find_rule(limit_name(block.limit)));
  });
}

void RuleBlocks::review_restored(const config::Snapshot& snapshot) {
  for (const BlockKey& key : std::exchange(restored_, {})) {
    const Block* block = blocks_.get(key.target, key.drops);
    if (block != nullptr && block->cause == Cause::rule && block->node.empty() &&
        !outlives_restart(*block, snapshot)) {
      blocks_.lift(key.target, key.drops);
    }
  }
}

void RuleBlocks::review_waiters(Instant now) {
  waiters_.remove_if([&](Waiter& waiter) { return !keep_waiting(waiter, now); });
}

bool RuleBlocks::keep_waiting(Waiter& waiter, Instant now) {
  Block& block = waiter.block;
  const Block* in_force = blocks_.get(block.target, block.drops);
  // Lifted by hand, or overtaken by a longer block. One that ran out in a silence is made again.
  if (in_force != nullptr ? in_force->limit != block.limit : block.expires > now) return false;
  if (budgets_.ask(waiter.budget, now).allowed) {
    blocks_.lift(block.target, block.drops);
    return false;
  }
  // The call that ends may be on another node.
  budgets_.refresh(waiter.budget);
  if (block.expires - now < 1s) {
    block.since = now;
    block.expires = now + kWaitLease;
    blocks_.add(block);
  }
  return true;
}

}  // namespace sipsieve::policy
