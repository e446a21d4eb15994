// The part of Rulebook that turns a refusal into a block, and ends it when there is room.
#include <fmt/core.h>

#include <algorithm>

#include "policy/rules/rulebook.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::policy {
namespace {

// Shorter blocks would turn a flood into one of set updates.
constexpr Duration kShortestRefusal = 1s;
constexpr Duration kRefusalWithNoEnd = 1h;
// A wait for room is renewed as it lasts, so that a daemon that dies leaves no long block behind.
constexpr Duration kWaitLease = 1min;
constexpr std::size_t kMostWaiters = 10'000;

}  // namespace

// The one that lasts longest. Reports the refusals of rules that only log.
const Rulebook::Claim* Rulebook::find_refusal(const ParsedMessage& request,
                                              const Attribution& charge) {
  const Instant now = request.delivery.at;
  const auto wait = [](const Claim& claim) {
    return claim.is_for_calls() ? Duration{} : claim.decision.retry_after;
  };
  const Claim* refusal = nullptr;
  for (Claim& claim : claims_) {
    if (claim.judges) claim.decision = budgets_.ask(claim.budget, now);
    if (claim.decision.allowed) continue;
    // It may be the re-INVITE of a call from before a restart, which has the benefit of the doubt.
    if (claim.is_for_calls() && keeps_up_call(request.message) &&
        !budgets_.is_overdrawn(claim.budget, now)) {
      continue;
    }
    if (!claim.only_logs()) {
      if (refusal == nullptr || wait(claim) > wait(*refusal)) refusal = &claim;
      continue;
    }
    Budgets::Entry* entry = budgets_.find(claim.budget);
    if (entry->reported_until > now) continue;
    const Block report = block_for(claim, request, charge);
    entry->reported_until = report.expires;
    sink_.reported(report);
  }
  return refusal;
}

Block Rulebook::block_for(const Claim& claim, const ParsedMessage& request,
                          const Attribution& charge) {
  const RequestFacts facts{request, charge, *snapshot_, fact_};
  Block block = blame(request, charge, *snapshot_);
  block.cause = Cause::rule;
  block.allowed = claim.allowed;
  block.drops = narrowest_drop(charge.endpoint.transport, request.delivery.payload);
  Duration wait = claim.is_for_calls() ? kWaitLease : claim.decision.retry_after;
  if (wait == Duration::max()) wait = kRefusalWithNoEnd;
  block.expires = block.since + std::max(wait, kShortestRefusal);

  if (claim.rule != nullptr) {
    block.limit = RuleLimit{claim.rule->id};
    block.key = printable(claim.rule->key.render(facts, scratch_));
    // A stranger has no calls to spare, and its other methods are scans as often as not.
    if (!charge.verified && block.drops > Drops::invite) block.drops = Drops::all;
    return block;
  }
  block.limit = TierLimit{printable(facts.value(config::Variable::method), 32)};
  block.key = charge.kind == Attribution::Kind::own ? block.device
                                                    : to_string(Target::of(address_of(charge)));
  return block;
}

Calls::Admission Rulebook::refuse(const Claim& claim, const ParsedMessage& request,
                                  const Attribution& charge, bool newcomer) {
  using Slip = BlockSuspensions::Slip;
  const Instant now = request.delivery.at;
  const Drops drops = narrowest_drop(charge.endpoint.transport, request.delivery.payload);
  Slip slip = openings_.refused(Target::of(charge.endpoint), drops, now);
  if (slip == Slip::none && !charge.verified) {
    slip = openings_.refused(Target::of(address_of(charge)), drops, now);
  }
  if (slip != Slip::borne && (!newcomer || ration_.take(now))) block_sender(claim, request, charge);
  return slip == Slip::none ? Calls::Admission::refused : Calls::Admission::slipped;
}

void Rulebook::block_sender(const Claim& claim, const ParsedMessage& request,
                            const Attribution& charge) {
  Block block = block_for(claim, request, charge);
  if (claim.rule == nullptr && charge.kind != Attribution::Kind::own) {
    block_in_tier_zero(std::move(block), request, charge);
    return;
  }
  blocks_.add(block);
  if (claim.is_for_calls()) {
    const auto same = [&](const Waiter& waiter) {
      return waiter.block.target == block.target && waiter.budget == claim.budget;
    };
    if (waiters_.size() < kMostWaiters && std::ranges::none_of(waiters_, same)) {
      waiters_.push_back({block, claim.budget});
    }
  } else if (!charge.verified) {
    // A new port must not be a way round it.
    if (const auto drops = offences_.strike(charge.endpoint, block.drops, block.since)) {
      block.target = Target::of(address_of(charge));
      block.drops = *drops;
      blocks_.add(std::move(block));
    }
  }
}

// The bucket is the address's, but its other phones must keep their other methods. Where the
// kernel cannot match this one, only the sender loses everything.
void Rulebook::block_in_tier_zero(Block block, const ParsedMessage& request,
                                  const Attribution& charge) {
  const Drops method = parse_drops(ascii_lower(request.message.method_name)).value_or(Drops::all);
  if (!charge.verified && (method == Drops::all || block.drops != method)) blocks_.add(block);
  if (method == Drops::all) return;
  block.target = Target::of(address_of(charge));
  block.drops = method;
  blocks_.add(std::move(block));
}

void Rulebook::review_waiters(Instant now) {
  waiters_.remove_if([&](Waiter& waiter) { return !keep_waiting(waiter, now); });
}

bool Rulebook::keep_waiting(Waiter& waiter, Instant now) {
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
