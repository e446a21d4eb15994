#pragma once

#include <cstdint>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "config/read/fault_list.hpp"

namespace sipsieve::config {

// What one of Kazoo's documents says about the system, an account or a device.
struct KazooDocument {
  enum class Kind : std::uint8_t { system, account, device };

  Kind kind = Kind::account;
  std::string id;            // of the account or device; empty where it does not say
  std::string account_id;    // of a device's account; the same
  std::string realm;         // of a device that has its own
  bool only_limits = false;  // a rate_limits document, which belongs to the account or device
  std::string own_id;        // of such a document itself
  std::vector<std::string> ancestors;  // of an account, the nearest last
  bool ancestors_unknown = false;
  nlohmann::json form = nlohmann::json::object();
};

// Takes them out of envelopes, lists and CouchDB dumps. False if nothing there is Kazoo's.
bool read_kazoo_documents(const nlohmann::json& value, FaultList& report,
                          std::vector<KazooDocument>& out);

}  // namespace sipsieve::config
