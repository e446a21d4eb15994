#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/config/runtime_addresses.hpp"
#include "sipsieve/dns/answer.hpp"

namespace sipsieve::dns {

struct HostState {
  // Of every route: sorted, each once.
  std::vector<net::Address> addresses() const;

  AddressesByRoute by_route;
  std::string error;                // why the addresses are missing, or are old ones
  std::optional<Instant> resolved;  // the last good answer of this run
  Instant due;                      // of the next lookup
  int failures = 0;                 // in a row
};

// What is known of each host name, and when to ask again. It does no I/O and reads no clock.
class HostTable {
 public:
  using Hosts = std::map<std::string, HostState>;

  static constexpr Duration kShortestTtl = 1s;
  static constexpr Duration kLongestTtl = 1h;
  static constexpr Duration kLongestRetry = 30s;

  // Forgets other names. New ones are due at once.
  void set_names(const std::vector<std::string>& names);
  void make_all_due();

  // An answer replaces what was known, except where it failed or has no address at all.
  void take(const std::string& name, const HostAnswer& answer, Instant now);

  const Hosts& hosts() const { return hosts_; }
  config::HostAddresses addresses() const;

  // The last good answers, as the text of a file. Reading passes over what it cannot make out.
  std::string save() const;
  static HostTable load(std::string_view text);

 private:
  Hosts hosts_;
};

std::filesystem::path saved_hosts_file(const config::Settings& settings);

// The answers that the daemon saved for the snapshot's names, if they can be read.
HostTable load_saved_hosts(const config::Snapshot& snapshot);

}  // namespace sipsieve::dns
