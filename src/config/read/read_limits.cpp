#include <algorithm>
#include <set>

#include "config/read/readers.hpp"
#include "config/template/pattern.hpp"
#include "sipsieve/base/nearest_word.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"

// The system document and those of accounts.
namespace sipsieve::config {
namespace {

constexpr std::size_t kLongestName = 255;
constexpr std::array<std::string_view, 4> kDeviceTables{"per_second", "per_minute", "access_lists",
                                                        "tenant"};

Result<net::Prefix> parse_listed_prefix(std::string_view text) {
  const auto prefix = net::parse_prefix(trim(text));
  if (prefix || (text.contains('/') && !text.contains("://"))) return prefix;
  return failure(R"(expected one address or prefix such as "192.0.2.0/24", found {})",
                 in_quotes(text));
}

Result<std::string> parse_realm(std::string_view text) {
  const auto [host, port] = sip::parse_host_port(trim(text));
  if (!std::ranges::all_of(host, is_ascii)) {
    return failure("{} is not ASCII: write the realm as phones send it, in its xn-- form",
                   in_quotes(text));
  }
  const bool is_name =
      host.size() <= sip::Identity::kMaxRealm &&
      std::ranges::all_of(host, [](char c) { return is_bare_key_char(c) || c == '.'; });
  std::string realm = sip::normal_realm(trim(text));
  if (realm.empty() || !std::ranges::all_of(port, is_digit) ||
      (!is_name && !net::parse_address(host))) {
    return failure(R"(expected a host name or address such as "acme.example", found {})",
                   in_quotes(text));
  }
  return realm;
}

Result<std::string> parse_name(std::string text) {
  if (text.size() > kLongestName) return failure("can have at most {} bytes", kLongestName);
  return text;
}

StoredLimits read_windows(const Field& table) {
  StoredLimits stored;
  for (std::size_t w = 0; w < kWindowNames.size(); ++w) {
    const Field window = table[kWindowNames[w]];
    if (!window.has_only(kCounterNames)) continue;
    for (std::size_t c = 0; c < kCounterNames.size(); ++c) {
      const Field counter = window[kCounterNames[c]];
      if (const auto limit = counter.limit()) {
        const std::size_t index = limit_index(static_cast<Window>(w), static_cast<Counter>(c));
        stored.values.allowed[index] = *limit;
        stored.lines[index] = counter.line();
      }
    }
  }
  return stored;
}

void read_realms(const Field& root, Account& account) {
  const Field list = root["realms"];
  account.realms_line = list.line();
  std::set<std::string> seen;
  for (const Field& item : list.items()) {
    auto realm = item.parse(parse_realm);
    if (realm && seen.insert(*realm).second) account.realms.push_back(std::move(*realm));
  }
  if (root && list.items().empty()) root.warning("no realms are listed, so no request matches");
}

// Or a misspelling of one. Short names such as "min" or "per" are more likely a person's.
bool is_device_table(std::string_view key) {
  return key.size() > 3 && misspelt_word(key, kDeviceTables);
}

// TOML reads [devices.john.doe] as a table "doe" in the device "john". False if `table` has none.
bool report_dotted_ids(const Field& table, const std::string& id) {
  bool found = false;
  for (const Field& member : table.members()) {
    if (!member.is_table() || is_device_table(member.key())) continue;
    const std::string longer = fmt::format("{}.{}", id, member.key());
    if (!report_dotted_ids(member, longer)) {
      member.error(
          fmt::format("unknown key; if {0} is a device's id, put it in quotes: "
                      "[devices.{0}]",
                      in_quotes(longer)));
    }
    found = true;
  }
  return found;
}

Device read_device(const Field& table) {
  if (!table.is_table() || !report_dotted_ids(table, std::string{table.key()})) {
    table.has_only({"username", "name", "addresses", "tier", "per_second", "per_minute",
                    "access_lists", "tenant"});
  }
  Device device;
  device.id = table.key();
  device.line = table.line();
  if (device.id.empty() || printable(device.id, sip::Identity::kMaxUser) != device.id) {
    table.error(fmt::format("a device id needs 1 to {} printable bytes", sip::Identity::kMaxUser));
  }
  read_device_members(table, device);
  device.stored = read_windows(table);
  device.tenant = read_section(table["tenant"]);
  return device;
}

void read_devices(const Field& table, Account& account) {
  const std::vector<Field> members = table.members();
  account.devices.reserve(members.size());
  for (const Field& member : members) {
    account.devices.push_back(read_device(member));
  }
  account.index_usernames();
  for (std::size_t i = 0; i < members.size(); ++i) {
    const Device& device = account.devices[i];
    const Device* first = account.find_device(device.username);
    if (first == &device) continue;
    const Field username = members[i]["username"];
    (username ? username : members[i])
        .error(fmt::format("the username {} also belongs to device {} on line {}",
                           in_quotes(device.username), in_quotes(first->id), first->line));
  }
}

}  // namespace

std::vector<net::Prefix> read_prefixes(const Field& list) {
  std::vector<net::Prefix> prefixes;
  for (const Field& item : list.items()) {
    if (const auto prefix = item.parse(parse_listed_prefix)) prefixes.push_back(*prefix);
  }
  return prefixes;
}

StoredLimits read_section(const Field& section) {
  section.has_only(kWindowNames);
  return read_windows(section);
}

std::optional<AccessList> read_access_list(const Field& table) {
  if (!table.has_only({"order", "cidrs", "user_agent"}) || table.members().empty()) {
    return std::nullopt;
  }
  AccessList::Stored stored;
  const Field cidrs = table["cidrs"];
  assign(stored.order, (cidrs ? table.require("order") : table["order"]).choice(kOrderNames));

  std::vector<net::Prefix> prefixes;
  if (cidrs) stored.cidrs.emplace();
  for (const Field& item : cidrs.items()) {
    if (const auto prefix = item.parse(parse_listed_prefix)) {
      prefixes.push_back(*prefix);
      stored.cidrs->emplace_back(trim(*item.text()));
    }
  }
  if (cidrs && cidrs.items().empty() && stored.order == AccessList::Order::allow_deny) {
    cidrs.warning("an empty allow list admits nobody");
  }

  const auto pattern = table["user_agent"].parse(Pattern::compile);
  if (pattern) stored.user_agent = (*pattern)->source();
  return AccessList{std::move(stored), std::move(prefixes), pattern.value_or(nullptr)};
}

SystemDocument read_system(const Field& root) {
  root.has_only({"system", "account", "device", "source", "failures", "tiers"});
  SystemDocument system;
  for (std::size_t scope = 0; scope < kScopeNames.size(); ++scope) {
    system.stored[scope] = read_section(root[kScopeNames[scope]]);
  }
  system.failures = read_failures(root["failures"]);
  const Field tiers = root["tiers"];
  tiers.has_only({"default_capacities", "by_action"});
  system.tiers.default_capacities = read_capacities(tiers["default_capacities"]);
  system.tiers.by_action = read_by_action(tiers["by_action"], "limit_per_hour");
  return system;
}

void read_account_members(const Field& table, Account& account) {
  read_realms(table, account);
  assign(account.name, table["name"].parse(parse_name));
  assign(account.stored_tier, table["tier"].integer(0, kMaxTier));
  account.access_list = read_access_list(table["access_lists"]);
  account.stored_failures = read_failures(table["failures"]);
}

void read_device_members(const Field& table, Device& device) {
  const Field username = table["username"];
  device.username = trim(username.text().value_or(device.id));
  if (device.username.empty() || device.username.size() > sip::Identity::kMaxUser) {
    username.expected(fmt::format("1 to {} bytes", sip::Identity::kMaxUser));
  }
  if (username && device.username.contains('@')) {
    username.warning("this is matched against the part before the @ of user@realm");
  }
  assign(device.name, table["name"].parse(parse_name));
  device.hosts.clear();
  device.addresses = read_prefixes_and_hosts(table["addresses"], device.hosts);
  assign(device.stored_tier, table["tier"].integer(0, kMaxTier));
  device.access_list = read_access_list(table["access_lists"]);
}

Account read_account(const Field& root, std::string id) {
  root.has_only({"realms", "name", "tier", "account", "device", "devices", "access_lists",
                 "failures", "tenant"});
  Account account;
  account.id = std::move(id);
  read_account_members(root, account);
  account.stored_account = read_section(root["account"]);
  account.stored_device = read_section(root["device"]);
  const Field tenant = root["tenant"];
  tenant.has_only({"account", "device"});
  account.tenant_account = read_section(tenant["account"]);
  account.tenant_device = read_section(tenant["device"]);
  read_devices(root["devices"], account);
  resolve(account, {});
  return account;
}

}  // namespace sipsieve::config
