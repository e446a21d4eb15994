#pragma once

#include <array>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "firewall/nft/netlink.hpp"
#include "firewall/nft/ruleset.hpp"

// Reading takes no lock in the kernel, so none of this delays a write from another socket.
namespace sipsieve::firewall {

// Each is empty when there is no table.
std::vector<std::string> list_chains(Netlink& netlink);
std::vector<std::string> list_sets(Netlink& netlink);  // but for those that belong to a rule

using CounterValues = std::map<std::string, std::uint64_t>;
CounterValues list_counters(Netlink& netlink);

// The kernel starts its walk anew for each datagram, so the time grows with the square of a set.
std::vector<TimedElement> list_elements(Netlink& netlink, const SetId& set);

// An element of a set that the configuration fills.
struct SetMember {
  SetMember(Bytes bytes, bool ends) : key(bytes.begin(), bytes.end()), ends_interval(ends) {}

  std::string key;
  bool ends_interval;

  auto operator<=>(const SetMember&) const = default;
};
std::set<SetMember> list_members(Netlink& netlink, const std::string& set);

// Answers any thread's questions about counters.
class CounterReader {
 public:
  using Totals = std::array<std::uint64_t, kCounters.size()>;
  using ListTotals = std::array<std::uint64_t, kListNumbers>;

  explicit CounterReader(Netlink netlink);

  // The packets that each element has matched; absent for one that the kernel lacks.
  std::vector<std::optional<std::uint64_t>> packets(std::span<const Element> elements);

  // By kCounters, since this object was made. They never fall, even when the table is lost.
  Totals totals();
  // Likewise, by the number of the list. Only the difference between two calls has a meaning.
  ListTotals list_totals();

 private:
  Totals read_counters();

  std::mutex mutex_;
  Netlink netlink_;
  Messages requests_;
  Totals last_{};
  Totals totals_{};
  ListTotals last_of_lists_{};
  ListTotals list_totals_{};
};

}  // namespace sipsieve::firewall
