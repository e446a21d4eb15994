#include <algorithm>
#include <set>

#include "config/snapshot_parts.hpp"
#include "sipsieve/base/digest.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

// Every request is held against every rule.
constexpr std::size_t kMostRules = 1'000;

class Assembler {
 public:
  Assembler(SnapshotParts& parts, Diagnostics& errors) : parts_(parts), errors_(errors) {}

  void add(const std::string& name, Document& document) {
    if (document.account) add_account(name, document);
    if (document.rule) add_rule(name, *document.rule);
    if (document.named_limit) {
      parts_.named_limits.push_back(document.named_limit.get());
      claim_limit_id(name, document.named_limit->id);
    }
  }

 private:
  void add_account(const std::string& name, Document& document) {
    if (!is_resolved(*document.account, parts_.system)) {
      auto copy = std::make_shared<Account>(*document.account);
      resolve(*copy, parts_.system);
      document.account = std::move(copy);
    }
    const Account& account = *document.account;
    parts_.accounts.push_back(&account);
    parts_.device_count += account.devices.size();
    for (const std::string& realm : account.realms) claim_realm(name, account, realm);
    for (const Device& device : account.devices) {
      for (const net::Prefix& prefix : device.addresses) {
        claim_address(name, {&account, &device}, parts_.trunks, prefix);
      }
      for (const std::string& host : device.hosts) {
        claim_address(name, {&account, &device}, parts_.trunk_hosts, host);
      }
    }
  }

  void add_rule(const std::string& name, const Rule& rule) {
    parts_.rules.push_back(&rule);
    claim_limit_id(name, rule.id);
    if (parts_.rules.size() == kMostRules + 1) {
      error(name, 0, "", fmt::format("there can be at most {} rules", kMostRules));
    }
  }

  void claim_realm(const std::string& name, const Account& account, std::string_view realm) {
    const auto [entry, is_new] = parts_.by_realm.emplace(realm, &account);
    if (is_new) return;
    error(name, account.realms_line, "realms",
          fmt::format("{} is a realm of two accounts; the other is at {}:{}", in_quotes(realm),
                      path_of(*entry->second), entry->second->realms_line));
  }

  static std::string written(const net::Prefix& prefix) { return to_string(prefix); }
  static std::string written(const std::string& host) { return host; }

  template <typename Address>
  void claim_address(const std::string& name, const Trunk& trunk, std::map<Address, Trunk>& owners,
                     const Address& address) {
    const Trunk& owner = owners.emplace(address, trunk).first->second;
    if (owner.device == trunk.device) return;
    error(name, trunk.device->line, fmt::format("devices.{}.addresses", trunk.device->id),
          fmt::format("{} is an address of two devices; the other is at {}:{}", written(address),
                      path_of(*owner.account), owner.device->line));
  }

  void claim_limit_id(const std::string& name, std::string_view id) {
    if (limit_ids_.insert(id).second) return;
    error(name, 0, "id",
          fmt::format("{} is the id of both a rule and a named limit", in_quotes(id)));
  }

  std::string path_of(const Account& account) const {
    return parts_.sources.path_of(document_name(DocumentKind::account, account.id));
  }

  void error(std::string_view name, std::uint32_t line, std::string_view key,
             std::string_view message) {
    FaultList report{parts_.sources.path_of(name)};
    report.error(line, key, message);
    append(errors_, report.errors());
  }

  SnapshotParts& parts_;
  Diagnostics& errors_;
  std::set<std::string_view> limit_ids_;
};

void index_trunks(SnapshotParts& parts) {
  // DNS must not make a document invalid, so here the first claim simply wins.
  for (const auto& [host, trunk] : parts.trunk_hosts) {
    for (const net::Prefix& prefix : parts.sources.resolved({&host, 1}))
      parts.trunks.emplace(prefix, trunk);
  }
  std::set<int, std::greater<>> bits;
  std::vector<net::Prefix> prefixes;
  for (const auto& [prefix, trunk] : parts.trunks) {
    bits.insert(prefix.bits);
    prefixes.push_back(prefix);
  }
  parts.trunk_prefix_bits.assign(bits.begin(), bits.end());
  parts.trunk_addresses = net::PrefixSet{std::move(prefixes)};
}

}  // namespace

std::string Sources::path_of(std::string_view document) const {
  return settings_file.empty() ? std::string{document} : (settings.limits_dir / document).native();
}

Loaded assemble(Sources sources, Diagnostics errors, std::string_view newcomer) {
  auto parts = std::make_unique<SnapshotParts>();
  parts->sources = std::move(sources);
  parts->settings = parts->sources.settings_in_force();
  Documents& documents = parts->sources.documents;
  if (const auto system = documents.find(kSystemDocument); system != documents.end()) {
    parts->system = *system->second.system;
  }
  parts->warnings = parts->sources.warnings;
  parts->by_realm.reserve(documents.size());

  Assembler assembler{*parts, errors};
  const StableDigest digest{0};
  for (auto& [name, document] : documents) {
    if (name != newcomer) assembler.add(name, document);
    parts->digest = digest(name, digest(parts->digest, document.text_hash));
    append(parts->warnings, document.warnings);
  }
  if (const auto last = documents.find(newcomer); last != documents.end()) {
    assembler.add(last->first, last->second);
  }
  if (!errors.empty()) return std::unexpected(std::move(errors));

  std::ranges::sort(parts->accounts, {}, &Account::id);
  std::ranges::sort(parts->rules, {}, &Rule::id);
  std::ranges::sort(parts->named_limits, {}, &NamedLimit::id);
  index_trunks(*parts);
  return std::make_shared<const Snapshot>(std::move(parts));
}

}  // namespace sipsieve::config
