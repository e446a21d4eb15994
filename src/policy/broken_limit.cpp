#include "sipsieve/policy/broken_limit.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

namespace sipsieve::policy {
namespace {

constexpr std::string_view kRuleScope = "rule";
constexpr std::string_view kTierScope = "tier";
constexpr std::string_view kTierWindow = "per_hour.";
constexpr std::array<std::string_view, 2> kAccessListNames{"access_lists.cidrs",
                                                           "access_lists.user_agent"};
constexpr std::array<std::string_view, 3> kFailureNames{"failures.wrong_passwords",
                                                        "failures.probes", "failures.user_agents"};

using Words = std::pair<std::string_view, std::string>;

Words words_for(const OtherLimit& limit) { return {limit.scope, limit.name}; }
Words words_for(const RuleLimit& limit) { return {kRuleScope, limit.id}; }
Words words_for(const TierLimit& limit) {
  return {kTierScope, std::string{kTierWindow} + limit.method};
}
Words words_for(const RateLimit& limit) {
  return {to_string(limit.scope), std::string{config::kLimitNames.at(limit.index())}};
}
Words words_for(const AccessListLimit& limit) {
  return {to_string(limit.scope), std::string{kAccessListNames.at(std::to_underlying(limit.part))}};
}
Words words_for(FailureLimit limit) {
  return {to_string(config::Scope::source),
          std::string{kFailureNames.at(std::to_underlying(limit))}};
}

Words words_of(const BrokenLimit& limit) {
  return std::visit([](const auto& each) { return words_for(each); }, limit);
}

template <std::size_t kCount>
std::optional<std::size_t> place_in(const std::array<std::string_view, kCount>& names,
                                    std::string_view name) {
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) return std::nullopt;
  return found - names.begin();
}

}  // namespace

std::string scope_name(const BrokenLimit& limit) { return std::string{words_of(limit).first}; }

std::string limit_name(const BrokenLimit& limit) { return words_of(limit).second; }

BrokenLimit parse_broken_limit(std::string_view scope, std::string_view name) {
  if (scope == kRuleScope) return RuleLimit{std::string{name}};
  if (scope == kTierScope && name.starts_with(kTierWindow)) {
    return TierLimit{std::string{name.substr(kTierWindow.size())}};
  }
  if (const auto place = place_in(config::kScopeNames, scope)) {
    const auto known = static_cast<config::Scope>(*place);
    if (const auto index = place_in(config::kLimitNames, name)) {
      return RateLimit{known, config::window_of(*index), config::counter_of(*index)};
    }
    if (const auto part = place_in(kAccessListNames, name)) {
      return AccessListLimit{known, static_cast<AccessListLimit::Part>(*part)};
    }
    const auto failure = place_in(kFailureNames, name);
    if (failure && known == config::Scope::source) return static_cast<FailureLimit>(*failure);
  }
  return OtherLimit{std::string{scope}, std::string{name}};
}

}  // namespace sipsieve::policy
