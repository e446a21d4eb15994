#include "policy/rules/rulebook.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {
namespace {

// Shorter blocks would turn a flood into one of set updates.
constexpr Duration kShortestRefusal = 1s;
constexpr Duration kRefusalWithNoEnd = 1h;

}  // namespace

Rulebook::Rulebook(const config::Snapshot& snapshot, const Ids& ids, const Parts& parts)
    : snapshot_(&snapshot),
      conversations_(parts.conversations),
      bystanders_(parts.bystanders),
      sink_(parts.sink),
      budgets_(snapshot.settings().caps.rule_keys, ids),
      places_(snapshot.settings().caps.calls, budgets_),
      blocks_(parts.blocks, parts.offences, budgets_) {
  configure(snapshot);
  parts.conversations.calls().listen([this](const CallEvent& event) {
    if (places_.follow(event)) blocks_.review_waiters(event.at);
  });
}

void Rulebook::configure(const config::Snapshot& snapshot) {
  blocks_.lift_changed(*snapshot_, snapshot);
  snapshot_ = &snapshot;
  active_ = !snapshot.rules().empty() || snapshot.tiers().enabled();
  places_.set_timeout(snapshot.settings().call_timeout);
}

bool Rulebook::admit(const Inbound& request, bool newcomer) {
  const std::span<const Claim> claims = claims_.of(request, *snapshot_);
  const Claim* refusal = find_refusal(claims, request);
  call_budgets_.clear();
  for (const Claim& claim : claims) {
    if (claim.is_for_calls()) {
      call_budgets_.push_back(claim.budget);
    } else if (refusal == nullptr && claim.decision.allowed) {
      budgets_.spend(claim.budget, request.now);
    }
  }
  if (refusal != nullptr) refuse(*refusal, request, newcomer);
  if (!call_budgets_.empty()) {
    places_.follow_invite(conversations_.transaction_id_for(request.parsed, request.now),
                          request.parsed.bytes_id, call_budgets_, refusal == nullptr, request.now);
  }
  return refusal == nullptr;
}

bool Rulebook::would_admit(const Inbound& request) {
  return std::ranges::none_of(claims_.of(request, *snapshot_), [](const Claim& claim) {
    return !claim.decision.allowed && !claim.only_logs();
  });
}

bool Rulebook::objects(const Claim& claim, const Inbound& request) const {
  if (claim.decision.allowed) return false;
  // It may be the re-INVITE of a call from before a restart, which has the benefit of the doubt.
  return !claim.is_for_calls() || request.parsed.headers.to_tag.empty() ||
         budgets_.is_overdrawn(claim.budget, request.now);
}

// The one that lasts longest. Reports the refusals of rules that only log.
const Claim* Rulebook::find_refusal(std::span<const Claim> claims, const Inbound& request) {
  const auto wait = [](const Claim& claim) {
    return claim.is_for_calls() ? Duration{} : claim.decision.retry_after;
  };
  const Claim* refusal = nullptr;
  for (const Claim& claim : claims) {
    if (!objects(claim, request)) continue;
    if (claim.only_logs()) {
      report(claim, request);
    } else if (refusal == nullptr || wait(claim) > wait(*refusal)) {
      refusal = &claim;
    }
  }
  return refusal;
}

void Rulebook::refuse(const Claim& refusal, const Inbound& request, bool newcomer) {
  const Attribution& sender = request.sender;
  if (request.parsed.is_over_tcp() && bystanders_.depend_on(sender, request.now)) {
    report(refusal, request);
  } else if (!newcomer || ration_.take(request.now)) {
    blocks_.add(block_for(refusal, request), refusal, request,
                bystanders_.is_balancer(sender, request.now));
  }
}

// Once for as long as the block would have lasted.
void Rulebook::report(const Claim& claim, const Inbound& request) {
  Budgets::Entry* entry = budgets_.find(claim.budget);
  if (entry == nullptr || entry->reported_until > request.now) return;
  const Block block = block_for(claim, request);
  entry->reported_until = block.expires;
  sink_.reported(block);
}

Block Rulebook::block_for(const Claim& claim, const Inbound& request) {
  constexpr std::size_t kQuotedMethodBytes = 32;
  const Attribution& sender = request.sender;
  Block block = blame(request, *snapshot_);
  block.cause = Cause::rule;
  block.allowed = claim.allowed;
  block.drops = narrowest_drop(sender.endpoint.transport, request.parsed.delivery.payload);
  Duration wait = claim.is_for_calls() ? kWaitLease : claim.decision.retry_after;
  if (wait == Duration::max()) wait = kRefusalWithNoEnd;
  block.expires = block.since + std::max(wait, kShortestRefusal);
  if (claim.rule != nullptr) {
    block.limit = RuleLimit{claim.rule->id};
    block.key = printable(claims_.key_of(*claim.rule, request, *snapshot_));
    // A stranger has no calls to spare, and its other methods are scans as often as not.
    if (sender.is_stranger() && block.drops > Drops::invite) block.drops = Drops::all;
    return block;
  }
  std::string method;
  const RequestFacts facts{request.parsed, sender, *snapshot_, method};
  block.limit = TierLimit{printable(facts.value(config::Variable::method), kQuotedMethodBytes)};
  block.key =
      sender.kind == Attribution::Kind::own ? block.device : to_string(Target::of(sender.address));
  return block;
}

void Rulebook::tick(Instant now) {
  blocks_.review_restored(*snapshot_);
  places_.sweep(now);
  blocks_.review_waiters(now);
  budgets_.sweep(now);
}

}  // namespace sipsieve::policy
