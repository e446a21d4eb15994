#include "sipsieve/config/account.hpp"

#include <algorithm>
#include <functional>

#include "config/read/readers.hpp"
#include "config/template/pattern.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::config {
namespace {

constexpr std::uint64_t kPlaceBits = 0xffff'ffff;

// The same in any letter case. Unkeyed, because only the operator's names are stored: a sender's
// are merely looked up.
std::uint64_t username_hash(std::string_view username) {
  std::array<char, sip::Identity::kMaxUser> lower;
  username = username.substr(0, lower.size());
  std::ranges::transform(username, lower.begin(), [](char c) { return ascii_lower(c); });
  return std::hash<std::string_view>{}({lower.data(), username.size()}) & ~kPlaceBits;
}

const Limits& system_section(const SystemDocument& system, Scope scope) {
  return system.stored[std::to_underlying(scope)].values;
}

Limits at_most(Limits limits, const Limits& ceiling) {
  for (std::size_t i = 0; i < kLimitCount; ++i) {
    limits.allowed[i] = std::min(limits.allowed[i], ceiling.allowed[i]);
  }
  return limits;
}

std::optional<FailureLimits> failures_in_force(const Account& account,
                                               const SystemDocument& system) {
  if (!account.stored_failures) return std::nullopt;
  return account.stored_failures->over(system.failures ? system.failures->values : FailureLimits{});
}

}  // namespace

Limits StoredLimits::over(Limits fallback) const {
  for (std::size_t i = 0; i < kLimitCount; ++i) {
    if (has(i)) fallback.allowed[i] = values.allowed[i];
  }
  return fallback;
}

FailureLimits StoredFailures::over(FailureLimits fallback) const {
  if (has(FailureKey::wrong_passwords)) fallback.wrong_passwords = values.wrong_passwords;
  if (has(FailureKey::probes)) fallback.probes = values.probes;
  if (has(FailureKey::within)) fallback.within = values.within;
  if (has(FailureKey::durations)) fallback.durations = values.durations;
  if (has(FailureKey::user_agents)) fallback.user_agents = values.user_agents;
  return fallback;
}

struct AccessList::Parts {
  Stored stored;
  net::PrefixSet cidrs;
  std::shared_ptr<const Pattern> user_agent;
};

AccessList::AccessList(Stored stored, std::vector<net::Prefix> cidrs,
                       std::shared_ptr<const Pattern> user_agent)
    : parts_(std::make_shared<const Parts>(
          Parts{std::move(stored), net::PrefixSet{std::move(cidrs)}, std::move(user_agent)})) {}

const AccessList::Stored& AccessList::stored() const { return parts_->stored; }

bool AccessList::admits(net::Address address) const {
  if (!parts_->stored.cidrs) return true;
  return parts_->cidrs.contains(address) == (parts_->stored.order == Order::allow_deny);
}

bool AccessList::checks_user_agent() const { return parts_->user_agent != nullptr; }

bool AccessList::admits_user_agent(std::string_view user_agent) const {
  return !checks_user_agent() || parts_->user_agent->found_in(user_agent);
}

const Device* Account::find_device(std::string_view username) const {
  if (devices.empty()) return nullptr;
  const std::uint64_t hash = username_hash(username);
  const Device* in_other_case = nullptr;
  for (auto entry = std::ranges::lower_bound(username_index, hash);
       entry != username_index.end() && (*entry & ~kPlaceBits) == hash; ++entry) {
    const Device& device = devices[*entry & kPlaceBits];
    if (device.username == username) return &device;
    if (in_other_case == nullptr && equal_ignoring_case(device.username, username)) {
      in_other_case = &device;
    }
  }
  return in_other_case;
}

const Device* Account::find_device_by_id(std::string_view device_id) const {
  const auto found = std::ranges::lower_bound(devices, device_id, {}, &Device::id);
  return found != devices.end() && found->id == device_id ? &*found : nullptr;
}

void Account::index_usernames() {
  username_index.resize(devices.size());
  for (std::size_t i = 0; i < devices.size(); ++i) {
    username_index[i] = username_hash(devices[i].username) | i;
  }
  std::ranges::sort(username_index);
}

void resolve(Account& account, const SystemDocument& system) {
  account.account_ceiling = account.stored_account.over(system_section(system, Scope::account));
  account.device_ceiling = account.stored_device.over(system_section(system, Scope::device));
  account.account_limits = at_most(account.tenant_account.values, account.account_ceiling);
  account.device_limits = at_most(account.tenant_device.values, account.device_ceiling);
  account.failures = failures_in_force(account, system);
  account.tier = account.stored_tier.value_or(kDefaultTier);
  for (Device& device : account.devices) {
    device.limits = at_most(device.tenant.over(device.stored.over(account.device_limits)),
                            device.stored.over(account.device_ceiling));
    device.tier = device.stored_tier.value_or(account.tier);
  }
}

bool is_resolved(const Account& account, const SystemDocument& system) {
  return account.failures == failures_in_force(account, system) &&
         account.account_ceiling ==
             account.stored_account.over(system_section(system, Scope::account)) &&
         account.device_ceiling ==
             account.stored_device.over(system_section(system, Scope::device));
}

}  // namespace sipsieve::config
