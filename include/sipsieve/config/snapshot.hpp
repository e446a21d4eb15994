#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/config/account.hpp"
#include "sipsieve/config/diagnostic.hpp"
#include "sipsieve/config/limits.hpp"
#include "sipsieve/config/rules.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::config {

// The device that lists an address under `addresses`.
struct Trunk {
  const Account* account = nullptr;
  const Device* device = nullptr;
};

// Where a limit in force was set.
struct LimitSource {
  std::string file;
  std::uint32_t line = 0;
};

struct SnapshotParts;

// The settings and every document, valid and resolved. It never changes, so any thread may read it,
// and what it returns lives as long as it does. No find_ function allocates.
class Snapshot {
 public:
  explicit Snapshot(std::unique_ptr<const SnapshotParts> parts);
  ~Snapshot();

  const Settings& settings() const;
  const std::filesystem::path& settings_file() const;

  // The sections of system.toml.
  const Limits& system_limits(Scope scope) const;
  const StoredLimits& stored_system_limits(Scope scope) const;

  const Account* find_account(std::string_view normal_realm) const;
  const Account* find_account_by_id(std::string_view id) const;
  const std::vector<const Account*>& accounts() const;  // sorted by id
  std::size_t device_count() const;
  // Spells the user as its device's document does, so that all spellings count together.
  void respell(sip::Identity& identity) const;

  const Trunk* find_trunk(net::Address address) const;
  const net::PrefixSet& trunk_addresses() const;

  const std::vector<const Rule*>& rules() const;  // sorted by id
  const Rule* find_rule(std::string_view id) const;
  const std::vector<const NamedLimit*>& named_limits() const;  // sorted by id, which no rule has
  const NamedLimit* find_named_limit(std::string_view id) const;
  const Tiers& tiers() const;

  // For a sender of this account and device, either of which may be null.
  const Limits& limits(Scope scope, const Account* account, const Device* device) const;
  // Absent where no document sets that limit.
  std::optional<LimitSource> origin(Scope scope, std::size_t limit_index, const Account* account,
                                    const Device* device) const;

  // For this account or, if it is null, for a realm that has no document. Null where neither it nor
  // system.toml has a [failures] section. Allocates nothing.
  const FailureLimits* failure_limits(const Account* account) const;
  // Absent where the built-in value holds.
  std::optional<LimitSource> origin(FailureKey key, const Account* account) const;

  // What is valid but probably not meant.
  const Diagnostics& warnings() const;
  // Of the documents' names and text: equal on nodes whose documents are equal.
  std::uint64_t digest() const;

  const SnapshotParts& parts() const { return *parts_; }  // for src/config

 private:
  std::unique_ptr<const SnapshotParts> parts_;
};

using SnapshotPtr = std::shared_ptr<const Snapshot>;

}  // namespace sipsieve::config
