#include "policy/rules/claims.hpp"

#include <fmt/format.h>

#include <iterator>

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

}  // namespace

std::int64_t allowed_by(const config::Rule& rule) {
  if (rule.algorithm == Algorithm::fixed_window) return rule.count;
  return std::int64_t{rule.burst} + (rule.algorithm == Algorithm::connections ? rule.conn : 1);
}

int tier_of(const config::Snapshot& snapshot, std::string_view user, std::string_view realm) {
  const config::Account* account = snapshot.find_account(realm);
  if (account == nullptr) return config::kDefaultTier;
  const config::Device* device = account->find_device(user);
  return device != nullptr ? device->tier : account->tier;
}

std::span<const Claim> Claims::of(const Inbound& request, const config::Snapshot& snapshot) {
  claims_.clear();
  const Attempt::Kind kind = request.attempt.kind;
  const bool fresh = kind == Attempt::Kind::fresh;
  if ((!fresh && kind != Attempt::Kind::repeat) || sip::winds_up_call(request.parsed.verb))
    return {};

  const RequestFacts facts{request.parsed, request.sender, snapshot, fact_};
  // A repeat too, since its challenge gave the place back.
  const bool starts_call = request.parsed.verb == sip::Verb::invite;
  for (const config::Rule* rule : snapshot.rules()) {
    const bool concerned = rule->algorithm == Algorithm::connections ? starts_call : fresh;
    if (concerned && rule->applies(facts, scratch_)) claim_rule(*rule, facts, request.sender);
  }
  if (fresh && snapshot.tiers().enabled()) claim_tier(facts, request.sender, snapshot);
  for (Claim& claim : claims_) {
    if (claim.judges) claim.decision = budgets_.ask(claim.budget, request.now);
  }
  return claims_;
}

std::string Claims::key_of(const config::Rule& rule, const Inbound& request,
                           const config::Snapshot& snapshot) {
  const RequestFacts facts{request.parsed, request.sender, snapshot, fact_};
  return std::string{rule.key.render(facts, scratch_)};
}

// Anyone can write any name. So a device that is verified is judged by verified traffic alone, and
// a stranger by everyone's; or, where the key is a device, by that of its own address.
void Claims::claim_rule(const config::Rule& rule, const RequestFacts& facts,
                        const Attribution& sender) {
  const bool own = sender.kind == Attribution::Kind::own;
  const bool by_device =
      rule.key.uses(config::Variable::device) || rule.key.uses(config::Variable::user);
  const auto claim = [&](bool verified, bool judges) {
    name_.clear();
    auto out = std::back_inserter(name_);
    fmt::format_to(out, "rule:{:x}:{}:", rule.fingerprint, verified ? "verified" : "all");
    if (!verified && by_device) {
      const net::Address address = sender.address.first;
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

void Claims::claim_tier(const RequestFacts& facts, const Attribution& sender,
                        const config::Snapshot& snapshot) {
  // A verified endpoint that registers another device has yet to prove that one.
  const bool own = sender.kind == Attribution::Kind::own;
  const std::string_view method = facts.value(config::Variable::method).substr(0, kMethodBytes);
  const std::uint32_t capacity =
      snapshot.tiers().capacity(own ? tier_of(snapshot, sender.user, sender.realm) : 0, method);
  if (capacity == config::kUnlimited) return;
  name_.assign(kTierPrefix).append(method).append(" ");
  if (own) {
    name_ += facts.value(config::Variable::device);
  } else if (sender.endpoint.address.is_v4()) {
    name_ += facts.value(config::Variable::remote_addr);
  } else {
    name_ += net::to_string(sender.address);
  }
  claims_.push_back(
      {nullptr, budgets_.open(name_, TierBudget::Limit{capacity, 1h}, own, facts.at()), capacity});
}

Slot Claims::list_tier_buckets(std::vector<TierBucket>& buckets, Slot first, Instant now) const {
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
