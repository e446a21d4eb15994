// Which budgets a request draws on. What follows from a refusal is in refusals.cpp.
#include "policy/rules/rulebook.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "policy/blocking/access_lists.hpp"

namespace sipsieve::policy {
namespace {

using Algorithm = config::Rule::Algorithm;

constexpr std::string_view kTierPrefix = "tier:";
constexpr std::size_t kMethodBytes = 32;

BudgetLimit limit_of(const config::Rule& rule) {
  if (rule.algorithm == Algorithm::fixed_window)
    return WindowBudget::Limit{rule.count, rule.window};
  if (rule.algorithm == Algorithm::leaky_bucket) return RateBudget::Limit{rule.rate, rule.burst};
  return CallBudget::Limit{rule.conn, rule.burst, rule.delay};
}

std::int64_t allowed_by(const config::Rule& rule) {
  if (rule.algorithm == Algorithm::fixed_window) return rule.count;
  return std::int64_t{rule.burst} + (rule.algorithm == Algorithm::connections ? rule.conn : 1);
}

// Whether a block that one version of a rule made would have been made by the other.
bool refuses_alike(const config::Rule* a, const config::Rule* b) {
  if (a == nullptr || b == nullptr) return false;
  return a->fingerprint == b->fingerprint && allowed_by(*a) == allowed_by(*b) &&
         a->rate == b->rate && a->error_handling == b->error_handling && a->combine == b->combine &&
         a->when == b->when;
}

// Of a verified device.
int tier_of(const config::Snapshot& snapshot, std::string_view user, std::string_view realm) {
  const config::Account* account = snapshot.find_account(realm);
  if (account == nullptr) return config::kDefaultTier;
  const config::Device* device = account->find_device(user);
  return device != nullptr ? device->tier : account->tier;
}

// Whether the capacity that made a tier's block is still in force.
bool tier_holds(const Block& block, const config::Snapshot& snapshot) {
  const std::string_view device = block.key;
  const std::size_t at = device.rfind('@');
  const int tier = block.key == block.device
                       ? tier_of(snapshot, device.substr(0, at), device.substr(at + 1))
                       : 0;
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
         rule->algorithm != Algorithm::connections;
}

}  // namespace

Rulebook::Rulebook(const config::Snapshot& snapshot, const Ids& ids, ActiveBlocks& blocks,
                   OffenceHistory& offences, Sink& sink)
    : snapshot_(&snapshot),
      blocks_(blocks),
      offences_(offences),
      sink_(sink),
      budgets_(snapshot.settings().caps.rule_keys, ids),
      calls_(snapshot.settings().caps.calls, ids, budgets_) {
  configure(snapshot);
}

void Rulebook::configure(const config::Snapshot& snapshot) {
  blocks_.lift_if([&](const Block& block) {
    if (block.cause != Cause::rule) return false;
    // A lift reaches every node, so one that never had the rule has no say in another's block.
    const bool own = block.node.empty();
    if (std::holds_alternative<TierLimit>(block.limit)) {
      return (own || tier_holds(block, *snapshot_)) && !tier_holds(block, snapshot);
    }
    const config::Rule* before = snapshot_->find_rule(limit_name(block.limit));
    return (own || before != nullptr) &&
           !refuses_alike(before, snapshot.find_rule(limit_name(block.limit)));
  });
  snapshot_ = &snapshot;
  active_ = !snapshot.rules().empty() || snapshot.tiers().enabled();
  calls_.set_timeout(snapshot.settings().call_timeout);
}

void Rulebook::review_restored() {
  for (const BlockKey& key : std::exchange(restored_, {})) {
    const Block* block = blocks_.get(key.target, key.drops);
    if (block != nullptr && block->cause == Cause::rule && block->node.empty() &&
        !outlives_restart(*block, *snapshot_)) {
      blocks_.lift(key.target, key.drops);
    }
  }
}

void Rulebook::passed(const ParsedMessage& request, const Attribution& charge, bool newcomer) {
  hold_to_budgets(request, charge, newcomer);
  if (openings_.empty()) return;
  openings_.passed(request, Target::of(charge.endpoint));
  openings_.passed(request, Target::of(address_of(charge)));
}

void Rulebook::hold_to_budgets(const ParsedMessage& request, const Attribution& charge,
                               bool newcomer) {
  const Instant now = request.delivery.at;
  follow_call(request);
  if (winds_up_call(request.message)) return;
  const Calls::Novelty novelty = calls_.classify(request);
  if (novelty == Calls::Novelty::retransmission || novelty == Calls::Novelty::within_call) return;

  const RequestFacts facts{request, charge, *snapshot_, fact_};
  // With a To tag too: anyone can write one, and the calls that are known have been let go.
  const bool starts_call = request.message.method == sip::Method::invite;
  const bool fresh = novelty == Calls::Novelty::fresh;
  claims_.clear();
  for (const config::Rule* rule : snapshot_->rules()) {
    const bool concerned = rule->algorithm == Algorithm::connections ? starts_call : fresh;
    if (concerned && rule->applies(facts, scratch_)) claim_rule(*rule, facts, charge);
  }
  if (fresh && snapshot_->tiers().enabled()) claim_tier(facts, charge);
  // A call that no rule counts must still get its re-INVITEs through another's block.
  if (fresh && claims_.empty() && !starts_call) return;

  const Claim* refusal = find_refusal(request, charge);
  places_.clear();
  for (const Claim& claim : claims_) {
    if (claim.is_for_calls()) {
      places_.push_back(claim.budget);
    } else if (refusal == nullptr && claim.decision.allowed) {
      budgets_.spend(claim.budget, now);
    }
  }
  calls_.follow(
      request, novelty, places_,
      refusal != nullptr ? refuse(*refusal, request, charge, newcomer) : Calls::Admission::allowed);
}

void Rulebook::follow_call(const ParsedMessage& arrival) {
  if (calls_.observe(arrival)) review_waiters(arrival.delivery.at);
}

void Rulebook::tick(Instant now) {
  review_restored();
  calls_.sweep(now);
  openings_.sweep(now);
  review_waiters(now);
  budgets_.sweep(now);
}

// Anyone can write any name. So a device that is verified is judged by verified traffic alone, and
// a stranger by everyone's; or, where the key is a device, by that of its own address.
void Rulebook::claim_rule(const config::Rule& rule, const RequestFacts& facts,
                          const Attribution& charge) {
  const bool own = charge.kind == Attribution::Kind::own;
  const bool by_device =
      rule.key.uses(config::Variable::device) || rule.key.uses(config::Variable::user);
  const auto claim = [&](bool verified, bool judges) {
    name_.clear();
    auto out = std::back_inserter(name_);
    fmt::format_to(out, "rule:{:x}:{}:", rule.fingerprint, verified ? "verified" : "all");
    if (!verified && by_device) {
      const net::Address address = address_of(charge).first;
      fmt::format_to(out, "{:x}.{:x}:", address.high, address.low);
    }
    if (rule.scope == config::Rule::KeyScope::account) {
      const std::string_view account = facts.value(config::Variable::account);
      fmt::format_to(out, "{}:{}:", account.size(), account);
    }
    name_ += rule.key.render(facts, scratch_);
    claims_.push_back({&rule, budgets_.open(name_, limit_of(rule), verified, facts.at()),
                       allowed_by(rule), judges});
  };
  claim(own, true);
  if (own && !by_device) claim(false, false);
}

void Rulebook::claim_tier(const RequestFacts& facts, const Attribution& charge) {
  // A verified endpoint that registers another device has yet to prove that one.
  const bool own = charge.kind == Attribution::Kind::own;
  const std::string_view method = facts.value(config::Variable::method).substr(0, kMethodBytes);
  const std::uint32_t capacity =
      snapshot_->tiers().capacity(own ? tier_of(*snapshot_, charge.user, charge.realm) : 0, method);
  if (capacity == config::kUnlimited) return;
  name_.assign(kTierPrefix).append(method).append(" ");
  if (own) {
    name_ += facts.value(config::Variable::device);
  } else if (charge.endpoint.address.is_v4()) {
    name_ += facts.value(config::Variable::remote_addr);
  } else {
    name_ += net::to_string(address_of(charge));
  }
  claims_.push_back(
      {nullptr, budgets_.open(name_, TierBudget::Limit{capacity, 1h}, own, facts.at()), capacity});
}

Slot Rulebook::list_tier_buckets(std::vector<TierBucket>& buckets, Slot first, Instant now) const {
  constexpr std::size_t kSlice = 2048;
  return budgets_.entries().visit_from(first, kSlice, [&](const Budgets::Entry& entry) {
    const auto* tier = std::get_if<TierBudget>(&entry.budget);
    if (tier == nullptr) return;
    const std::string_view name = std::string_view{entry.name}.substr(kTierPrefix.size());
    const std::size_t space = name.find(' ');
    buckets.push_back({std::string{name.substr(space + 1)}, std::string{name.substr(0, space)},
                       tier->bucket().remaining(tier->limit, now), now - entry.used_at});
  });
}

}  // namespace sipsieve::policy
