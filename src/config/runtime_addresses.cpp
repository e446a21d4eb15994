#include "sipsieve/config/runtime_addresses.hpp"

#include <algorithm>
#include <span>

#include "config/snapshot_parts.hpp"

namespace sipsieve::config {
namespace {

const net::Prefix* prefix_around(const net::PrefixSet& set, const net::Prefix& addresses) {
  const net::Prefix* found = set.find(addresses.first);
  return found != nullptr && found->contains(addresses) ? found : nullptr;
}

}  // namespace

std::vector<net::Prefix> Sources::resolved(std::span<const std::string> hosts) const {
  std::vector<net::Prefix> prefixes;
  for (const std::string& name : hosts) {
    const auto found = addresses.hosts.find(name);
    if (found == addresses.hosts.end()) continue;
    for (const net::Address address : found->second) prefixes.push_back(net::Prefix::of(address));
  }
  return prefixes;
}

Settings Sources::settings_in_force() const {
  std::vector<net::Prefix> trusted = resolved(settings.trusted_hosts);
  const auto add = [&](const net::PrefixSet& set) {
    trusted.insert(trusted.end(), set.prefixes().begin(), set.prefixes().end());
  };
  add(settings.trusted);
  for (const auto& [source, set] : addresses.trusted) add(set);
  Settings in_force = settings;
  in_force.trusted = net::PrefixSet{std::move(trusted)};
  return in_force;
}

const RuntimeAddresses& runtime_addresses(const Snapshot& snapshot) {
  return snapshot.parts().sources.addresses;
}

SnapshotPtr with_addresses(const Snapshot& snapshot, RuntimeAddresses addresses) {
  Sources sources = snapshot.parts().sources;
  sources.addresses = std::move(addresses);
  // The documents were assembled before, and no runtime address is a fault.
  return assemble(std::move(sources), {}).value();
}

std::vector<std::string> host_names(const Snapshot& snapshot) {
  std::vector<std::string> names = snapshot.settings().trusted_hosts;
  for (const auto& [name, trunk] : snapshot.parts().trunk_hosts) names.push_back(name);
  std::ranges::sort(names);
  names.erase(std::ranges::unique(names).begin(), names.end());
  return names;
}

std::vector<std::string> written_addresses(const Device& device) {
  std::vector<std::string> texts;
  texts.reserve(device.addresses.size() + device.hosts.size());
  for (const net::Prefix& prefix : device.addresses) texts.push_back(to_string(prefix));
  texts.insert(texts.end(), device.hosts.begin(), device.hosts.end());
  return texts;
}

std::vector<net::Prefix> addresses_of(const Snapshot& snapshot, const Device& device) {
  std::vector<net::Prefix> prefixes = device.addresses;
  for (const net::Prefix& prefix : snapshot.parts().sources.resolved(device.hosts)) {
    const bool is_new = std::ranges::count(prefixes, prefix) == 0;
    if (is_new && snapshot.parts().trunks.at(prefix).device == &device) prefixes.push_back(prefix);
  }
  return prefixes;
}

std::optional<std::string> source_of_trust(const Snapshot& snapshot, const net::Prefix& addresses) {
  if (prefix_around(snapshot.settings().trusted, addresses) == nullptr) return std::nullopt;
  const Sources& sources = snapshot.parts().sources;
  const auto lists = [&](const std::string& entry) {
    return fmt::format("`trusted` in {} lists {}", sources.settings_file.string(), entry);
  };
  if (const net::Prefix* listed = prefix_around(sources.settings.trusted, addresses)) {
    return lists(net::to_string(*listed));
  }
  for (const std::string& name : sources.settings.trusted_hosts) {
    if (std::ranges::count(sources.resolved({&name, 1}), addresses) > 0) return lists(name);
  }
  for (const auto& [source, set] : sources.addresses.trusted) {
    const net::Prefix* listed = prefix_around(set, addresses);
    if (listed == nullptr) continue;
    if (source != kAllowSource) return fmt::format("{} has {}", source, net::to_string(*listed));
    return fmt::format("it is allowed for a time, and `sipsieve allow --remove {}` ends that",
                       net::to_string(*listed));
  }
  return "several entries cover it";
}

}  // namespace sipsieve::config
