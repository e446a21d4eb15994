#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "firewall/nft/reader.hpp"
#include "firewall/writer.hpp"

namespace sipsieve::firewall {

// The blocking lists in the kernel. Each has a number, which names its sets and its counter.
//
// Reading a long set back takes far longer than writing it. So a new run takes numbers that the
// last one did not use, and leaves that one's sets in force, unread, until its own are full.
class ListSets {
 public:
  ListSets(Writer& writer, CounterReader& reader, std::set<SetId> earlier);

  // The sets of lists that are in the kernel now.
  static std::set<SetId> find_earlier(Netlink& netlink);

  Result<> set(const std::string& name, std::shared_ptr<const net::PrefixSet> addresses);
  Result<> remove_earlier();
  std::map<std::string, std::uint64_t> dropped();

 private:
  struct List {
    std::uint8_t number = 0;
    std::uint64_t dropped_before = 0;  // by others that had the number
    std::shared_ptr<const net::PrefixSet> addresses = std::make_shared<const net::PrefixSet>();
  };

  Result<List> find_or_add(const std::string& name);
  std::uint64_t dropped_by(std::size_t number, const CounterReader::ListTotals& totals);

  Writer& writer_;
  CounterReader& reader_;
  std::mutex mutex_;  // never held while the kernel is written
  std::set<SetId> earlier_;
  std::map<std::string, List> lists_;
};

}  // namespace sipsieve::firewall
