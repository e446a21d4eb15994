#pragma once

#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/read/tree.hpp"
#include "sipsieve/config/account.hpp"
#include "sipsieve/config/rules.hpp"
#include "sipsieve/config/settings.hpp"

// From fields to values. Each reader reports every fault it meets, and returns what was sound.
namespace sipsieve::config {

struct SystemDocument {
  std::array<StoredLimits, kScopeNames.size()> stored;  // by Scope
  Tiers tiers;
  std::optional<StoredFailures> failures;
};

inline constexpr std::array<std::string_view, 2> kWindowNames{"per_second", "per_minute"};
inline constexpr std::array<std::string_view, 3> kCounterNames{"registrations", "invites",
                                                               "total_packets"};
inline constexpr std::array<std::string_view, 2> kOrderNames{"allow,deny", "deny,allow"};
inline constexpr std::array<std::string_view, 3> kAlgorithmNames{"fixed_window", "leaky_bucket",
                                                                 "connections"};
inline constexpr std::array<std::string_view, 2> kKeyScopeNames{"account", "global"};
inline constexpr std::array<std::string_view, 2> kErrorHandlingNames{"exit", "log"};
inline constexpr std::array<std::string_view, 2> kCombineNames{"and", "or"};
inline constexpr std::array<std::string_view, 3> kOpNames{"==", "!=", "matches"};

// Relative paths start at `folder`.
Settings read_settings(const Field& root, const std::filesystem::path& folder);
std::vector<ListSettings> read_lists(const Field& table, const std::filesystem::path& folder);
std::vector<Webhook> read_webhooks(const Field& list, const std::filesystem::path& folder);
void read_label(const Field& field, std::string& label);
void read_path(const Field& field, const std::filesystem::path& folder,
               std::filesystem::path& path);
Result<RedisUrl> parse_redis_url(std::string_view text);

std::vector<net::Prefix> read_prefixes(const Field& list);
// Host names go to `hosts`, in lower case.
std::vector<net::Prefix> read_prefixes_and_hosts(const Field& list,
                                                 std::vector<std::string>& hosts);
StoredLimits read_section(const Field& section);  // the two windows and nothing else
std::optional<AccessList> read_access_list(const Field& table);

std::optional<StoredFailures> read_failures(const Field& table);
// Of a ladder of blocks: at least one, and none shorter than the one before.
std::vector<Duration> read_durations(const Field& list, Duration longest = Duration::max());
SystemDocument read_system(const Field& root);
// These two leave other keys alone, and read what is the same in a document and in the API.
void read_account_members(const Field& table, Account& account);
void read_device_members(const Field& table, Device& device);
Account read_account(const Field& root, std::string id);  // resolved as if the system set nothing
Rule read_rule(const Field& root, std::string id);
NamedLimit read_named_limit(const Field& root, std::string id);

std::vector<std::uint32_t> read_capacities(const Field& list);
// The API spells `limit_key` otherwise than the document does.
std::vector<Tiers::ByAction> read_by_action(const Field& list, std::string_view limit_key);

// Sets the limits and tiers in force from the stored ones.
void resolve(Account& account, const SystemDocument& system);
bool is_resolved(const Account& account, const SystemDocument& system);

}  // namespace sipsieve::config
