#include "sipsieve/config/snapshot.hpp"

#include <algorithm>

#include "config/snapshot_parts.hpp"

namespace sipsieve::config {
namespace {

template <typename T>
const T* find_by_id(const std::vector<const T*>& sorted, std::string_view id) {
  const auto found = std::ranges::lower_bound(sorted, id, {}, &T::id);
  return found != sorted.end() && (*found)->id == id ? *found : nullptr;
}

}  // namespace

Snapshot::Snapshot(std::unique_ptr<const SnapshotParts> parts) : parts_(std::move(parts)) {}
Snapshot::~Snapshot() = default;

const Settings& Snapshot::settings() const { return parts_->settings; }

const std::filesystem::path& Snapshot::settings_file() const {
  return parts_->sources.settings_file;
}

const Limits& Snapshot::system_limits(Scope scope) const {
  return stored_system_limits(scope).values;
}

const StoredLimits& Snapshot::stored_system_limits(Scope scope) const {
  return parts_->system.stored[std::to_underlying(scope)];
}

const Account* Snapshot::find_account(std::string_view normal_realm) const {
  if (parts_->by_realm.empty()) return nullptr;
  const auto found = parts_->by_realm.find(normal_realm);
  return found == parts_->by_realm.end() ? nullptr : found->second;
}

const Account* Snapshot::find_account_by_id(std::string_view id) const {
  return find_by_id(parts_->accounts, id);
}

const std::vector<const Account*>& Snapshot::accounts() const { return parts_->accounts; }
std::size_t Snapshot::device_count() const { return parts_->device_count; }

void Snapshot::respell(sip::Identity& identity) const {
  if (parts_->device_count == 0) return;
  const Account* account = find_account(identity.realm());
  const Device* device = account != nullptr ? account->find_device(identity.user()) : nullptr;
  if (device == nullptr || device->username == identity.user()) return;
  const sip::Identity sent = identity;
  identity.assign(device->username, sent.realm());
}

const Trunk* Snapshot::find_trunk(net::Address address) const {
  if (!parts_->trunk_addresses.contains(address)) return nullptr;
  for (const int bits : parts_->trunk_prefix_bits) {
    const auto found = parts_->trunks.find(net::Prefix::of(address, bits));
    if (found != parts_->trunks.end()) return &found->second;
  }
  return nullptr;
}

const net::PrefixSet& Snapshot::trunk_addresses() const { return parts_->trunk_addresses; }

const std::vector<const Rule*>& Snapshot::rules() const { return parts_->rules; }
const Rule* Snapshot::find_rule(std::string_view id) const { return find_by_id(parts_->rules, id); }

const std::vector<const NamedLimit*>& Snapshot::named_limits() const {
  return parts_->named_limits;
}

const NamedLimit* Snapshot::find_named_limit(std::string_view id) const {
  return find_by_id(parts_->named_limits, id);
}

const Tiers& Snapshot::tiers() const { return parts_->system.tiers; }

const Limits& Snapshot::limits(Scope scope, const Account* account, const Device* device) const {
  if (scope == Scope::device && device != nullptr) return device->limits;
  if (scope == Scope::device && account != nullptr) return account->device_limits;
  if (scope == Scope::account && account != nullptr) return account->account_limits;
  return system_limits(scope);
}

std::optional<LimitSource> Snapshot::origin(Scope scope, std::size_t limit_index,
                                            const Account* account, const Device* device) const {
  if (account != nullptr && (scope == Scope::device || scope == Scope::account)) {
    const StoredLimits* stored = &account->stored_account;
    const StoredLimits* tenant = &account->tenant_account;
    if (scope == Scope::device) {
      const bool is_own = device != nullptr && device->stored.has(limit_index);
      stored = is_own ? &device->stored : &account->stored_device;
      tenant = is_own || (device != nullptr && device->tenant.has(limit_index))
                   ? &device->tenant
                   : &account->tenant_device;
    }
    const std::uint32_t in_force = limits(scope, account, device).allowed[limit_index];
    if (tenant->has(limit_index) && tenant->values.allowed[limit_index] == in_force) {
      stored = tenant;
    }
    if (stored->has(limit_index)) {
      return LimitSource{parts_->sources.path_of(document_name(DocumentKind::account, account->id)),
                         stored->lines[limit_index]};
    }
  }
  const StoredLimits& system = stored_system_limits(scope);
  if (!system.has(limit_index)) return std::nullopt;
  return LimitSource{parts_->sources.path_of(kSystemDocument), system.lines[limit_index]};
}

const FailureLimits* Snapshot::failure_limits(const Account* account) const {
  if (account != nullptr && account->failures) return &*account->failures;
  return parts_->system.failures ? &parts_->system.failures->values : nullptr;
}

std::optional<LimitSource> Snapshot::origin(FailureKey key, const Account* account) const {
  const std::size_t index = std::to_underlying(key);
  if (account != nullptr && account->stored_failures && account->stored_failures->has(key)) {
    return LimitSource{parts_->sources.path_of(document_name(DocumentKind::account, account->id)),
                       account->stored_failures->lines[index]};
  }
  const auto& system = parts_->system.failures;
  if (!system || !system->has(key)) return std::nullopt;
  return LimitSource{parts_->sources.path_of(kSystemDocument), system->lines[index]};
}

const Diagnostics& Snapshot::warnings() const { return parts_->warnings; }
std::uint64_t Snapshot::digest() const { return parts_->digest; }

}  // namespace sipsieve::config
