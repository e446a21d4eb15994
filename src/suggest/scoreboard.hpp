#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sipsieve/suggest/peaks.hpp"
#include "suggest/floods.hpp"
#include "suggest/notes.hpp"
#include "suggest/windows.hpp"

namespace sipsieve::suggest {

// The highest counts so far, from notes that have been judged.
class Scoreboard {
 public:
  explicit Scoreboard(const Hasher& hasher) : hasher_(hasher) {}

  void set_cap(std::size_t senders) { senders_.set_cap(senders); }
  void add(const Note& note, std::optional<Grouping> flood, const config::Snapshot& snapshot);
  PeakReport report(const NoteTaker& registrations, const config::Snapshot& snapshot) &&;

 private:
  struct CallSource {
    std::uint64_t calls = 0;
    std::vector<std::uint64_t> parties;  // hashed; the first few
    bool has_realm = false;              // some party has a realm that is not an address
    bool registers = false;
    bool floods = false;
  };

  void count_source(const Note& note, int ipv6_prefix);
  void count_device(const Note& note, std::string_view realm, const config::Snapshot& snapshot);
  void count_call(const Note& note);
  void count_flood(const Note& note, Grouping grouping, int ipv6_prefix);
  void raise_device(AccountPeaks& account, std::string_view user, const Counts& counts);
  template <typename Key>
  void raise_scope(config::Scope scope, const Counts& counts, const Key& make_key);
  void list_carriers();

  Hasher hasher_;
  PeakReport report_;
  Windows<std::uint16_t> senders_{PeakCaps{}.senders};         // devices and sources
  Windows<std::uint32_t> totals_{12'000};                      // accounts and the system
  std::map<std::string, AccountPeaks, std::less<>> accounts_;  // by their first realm
  std::size_t busy_devices_ = 0;
  std::map<net::Address, CallSource> callers_;
  std::map<std::pair<std::optional<net::Prefix>, std::string>, std::uint64_t> floods_;
};

}  // namespace sipsieve::suggest
