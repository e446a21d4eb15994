#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::config {

using HostAddresses = std::map<std::string, std::vector<net::Address>, std::less<>>;

// In RuntimeAddresses::trusted, the key of what `sipsieve allow` orders.
inline constexpr const char* kAllowSource = "allow";

// Addresses that no file holds, because the daemon learns them while it runs. A snapshot includes
// them in `trusted` and in its trunks, so its readers need not know. Reloads and edits keep them.
struct RuntimeAddresses {
  HostAddresses hosts;  // by host name
  // By who trusts them, such as "the list partners".
  std::map<std::string, net::PrefixSet> trusted;

  bool operator==(const RuntimeAddresses&) const = default;
};

const RuntimeAddresses& runtime_addresses(const Snapshot& snapshot);
SnapshotPtr with_addresses(const Snapshot& snapshot, RuntimeAddresses addresses);

// Those in `trusted` and in the devices' `addresses`: sorted, each once.
std::vector<std::string> host_names(const Snapshot& snapshot);

// The device's `addresses` as its document has them: prefixes, and then host names.
std::vector<std::string> written_addresses(const Device& device);
// The addresses that the device lists, and those that its host names have now.
std::vector<net::Prefix> addresses_of(const Snapshot& snapshot, const Device& device);

// What puts all of `addresses` in the snapshot's `trusted`, as a clause.
std::optional<std::string> source_of_trust(const Snapshot& snapshot, const net::Prefix& addresses);

}  // namespace sipsieve::config
