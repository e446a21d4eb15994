#include "policy/rules/block_suspensions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "policy/blocking/access_lists.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::policy {
namespace {

// RFC 3261 retransmits at least this often, at first.
constexpr Duration kLongestOpening = 4500ms;
constexpr std::size_t kMostOpen = 10'000;

// A PBX keeps dialling while one of its calls is put on hold, so a few slips are no abuse.
constexpr double kOneInTenMinutes = 1.0 / 600;
constexpr RateBudget::Limit kSlipsOfCall{.rate = kOneInTenMinutes, .burst = 2};
constexpr RateBudget::Limit kSlipsOfTarget{.rate = kOneInTenMinutes, .burst = 1};

}  // namespace

void BlockSuspensions::consider(const ParsedMessage& request, const Attribution& charge,
                                const Block& block) {
  const sip::Message& message = request.message;
  if (!request.is_request() || sip::tag(message, sip::Party::to).empty()) return;
  if (!keeps_up_call(message) && !winds_up_call(message)) return;
  // A call that is not known may have begun before a restart, or on another node.
  const auto call = calls_.call_of(message);
  if ((!call && !charge.verified) || open_.size() >= kMostOpen) return;

  // A call that slipped through must not earn the next one its way in.
  const bool has_own = call && !call->slipped;
  const Instant now = request.delivery.at;
  Opening opening{.until = std::min(now + kLongestOpening, block.expires),
                  .awaited = calls_.attempt_of(message),
                  .allowance = has_own ? fmt::format("slips:call:{:x}", call->id)
                                       : "slips:" + to_string(block.target),
                  .limit = has_own ? kSlipsOfCall : kSlipsOfTarget};
  if (!budgets_.ask(budgets_.open(opening.allowance, opening.limit, true, now), now).allowed)
    return;
  blocks_.suspend(block.target, block.drops, opening.until);
  open_.insert_or_assign(BlockKey::of(block), std::move(opening));
}

void BlockSuspensions::passed(const ParsedMessage& request, const Target& target) {
  for (auto at = open_.lower_bound({target}); at != open_.end() && at->first.target == target;
       ++at) {
    if (at->second.awaited != calls_.attempt_of(request.message)) continue;
    shut(target, request.delivery.at);
    return;
  }
}

BlockSuspensions::Slip BlockSuspensions::refused(const Target& target, Drops drops, Instant now) {
  const auto is_open = [&](Drops kind) {
    const auto found = open_.find({target, kind});
    return found != open_.end() && found->second.until > now &&
           blocks_.get(target, kind) != nullptr;
  };
  if (!is_open(drops)) drops = Drops::all;
  if (!is_open(drops)) return Slip::none;
  const Opening& opening = open_.at({target, drops});
  const std::uint64_t allowance = budgets_.open(opening.allowance, opening.limit, true, now);
  budgets_.spend(allowance, now);
  if (budgets_.ask(allowance, now).allowed) return Slip::borne;
  shut(target, now);
  return Slip::one_too_many;
}

void BlockSuspensions::shut(const Target& target, Instant now) {
  blocks_.resume(target, now);
  auto at = open_.lower_bound({target});
  while (at != open_.end() && at->first.target == target) at = open_.erase(at);
}

void BlockSuspensions::sweep(Instant now) {
  std::erase_if(open_, [now](const auto& entry) { return entry.second.until <= now; });
}

}  // namespace sipsieve::policy
