#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

// Kazoo's API leaves out whose a document is, so only the path that it was saved under can say.
namespace sipsieve::config {

using KazooAccounts = std::map<std::string, nlohmann::json>;  // their forms, by id

struct KazooOwner {
  std::string account;
  std::string device;
};

// The account whose id or realm is in the path. Of several the last, since a folder may lie in that
// of a parent account. Empty if there is none.
std::string account_named_by(const std::string& path, const KazooAccounts& accounts);

// The device whose id is in the path, or whose username is in the file's name. The longest word
// counts, and must be one device's.
std::optional<KazooOwner> device_named_by(const std::string& path, const KazooAccounts& accounts);

}  // namespace sipsieve::config
