#pragma once

#include <expected>
#include <map>
#include <string>
#include <vector>

#include "sipsieve/config/diagnostic.hpp"

// Other systems' JSON as documents. Nothing here reads or writes a file.
namespace sipsieve::config {

struct ImportFile {
  std::string name;  // its stem is the id of last resort
  std::string text;  // as it was saved, in any encoding
};

struct Imported {
  // Valid TOML, by name in the limits folder: "accounts/acme.toml", "rules/service_A.toml".
  std::map<std::string, std::string> documents;
  Diagnostics warnings;  // where the meaning differs, and what was left out
};

// Account, device, rate_limits and system_config/frontier documents: bare, in the API's envelope,
// in a list, one a line or as a CouchDB dump. `account_id` is for those that name no account.
std::expected<Imported, Diagnostics> import_kazoo(const std::vector<ImportFile>& files,
                                                  const std::string& account_id = {});

// A rate_limit policy, its `configuration` alone, or a policy chain that holds one.
std::expected<Imported, Diagnostics> import_apicast(const ImportFile& file);

}  // namespace sipsieve::config
