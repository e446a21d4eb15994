#pragma once

#include <span>
#include <string>
#include <vector>

#include "policy/inbound.hpp"
#include "policy/rules/budgets.hpp"
#include "policy/rules/request_facts.hpp"

namespace sipsieve::policy {

// One budget that a request draws on.
struct Claim {
  const config::Rule* rule = nullptr;  // null for the tier's
  std::uint64_t budget = 0;
  std::int64_t allowed = 0;
  bool judges = true;  // false where it only uses up what strangers share
  limits::Decision decision;

  bool is_for_calls() const {
    return rule != nullptr && rule->algorithm == config::Rule::Algorithm::connections;
  }
  bool only_logs() const {
    return rule != nullptr && rule->error_handling == config::Rule::ErrorHandling::log;
  }
};

// Finds the budgets of rules and tiers that a request draws on, and asks each.
class Claims {
 public:
  explicit Claims(Budgets& budgets) : budgets_(budgets) {}

  // Valid until the next call.
  std::span<const Claim> of(const Inbound& request, const config::Snapshot& snapshot);
  // The text that a rule's key has for this request.
  std::string key_of(const config::Rule& rule, const Inbound& request,
                     const config::Snapshot& snapshot);
  // The next few thousand from `first`. Returns where to go on, or kNoSlot at the end.
  Slot list_tier_buckets(std::vector<TierBucket>& buckets, Slot first, Instant now) const;

 private:
  void claim_rule(const config::Rule& rule, const RequestFacts& facts, const Attribution& sender);
  void claim_tier(const RequestFacts& facts, const Attribution& sender,
                  const config::Snapshot& snapshot);

  Budgets& budgets_;
  // Kept from request to request, so that none allocates.
  std::vector<Claim> claims_;
  config::Scratch scratch_;
  std::string name_;
  std::string fact_;
};

std::int64_t allowed_by(const config::Rule& rule);
// Of a verified device.
int tier_of(const config::Snapshot& snapshot, std::string_view user, std::string_view realm);

}  // namespace sipsieve::policy
