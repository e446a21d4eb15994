#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "config/read/document.hpp"
#include "sipsieve/config/read/load.hpp"
#include "sipsieve/config/runtime_addresses.hpp"

namespace sipsieve::config {

// What a snapshot is made from.
struct Sources {
  // For messages.
  std::string path_of(std::string_view document) const;
  // The addresses that these names have now.
  std::vector<net::Prefix> resolved(std::span<const std::string> hosts) const;
  Settings settings_in_force() const;

  std::filesystem::path settings_file;  // empty for texts in memory
  Settings settings;
  Documents documents;
  RuntimeAddresses addresses;
  Diagnostics warnings;  // about anything but a document's own text
};

struct SnapshotParts {
  Sources sources;
  Settings settings;  // in force
  SystemDocument system;
  std::vector<const Account*> accounts;
  std::vector<const Rule*> rules;
  std::vector<const NamedLimit*> named_limits;
  boost::unordered_flat_map<std::string_view, const Account*, std::hash<std::string_view>> by_realm;
  std::map<net::Prefix, Trunk> trunks;
  std::map<std::string, Trunk> trunk_hosts;
  std::vector<int> trunk_prefix_bits;  // those in use, longest first
  net::PrefixSet trunk_addresses;
  std::size_t device_count = 0;
  std::uint64_t digest = 0;
  Diagnostics warnings;
};

// Resolves and indexes the documents. Fails with `errors` and with what two documents both claim,
// which is laid at the door of `newcomer` if that is one of the two.
Loaded assemble(Sources sources, Diagnostics errors, std::string_view newcomer = {});

}  // namespace sipsieve::config
