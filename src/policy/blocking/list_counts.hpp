#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::policy {

// The messages that each blocking list stands against. In observe mode no kernel counts them.
class ListCounts {
 public:
  using Lists = std::map<std::string, std::shared_ptr<const net::PrefixSet>>;

  // A list that stays keeps its count. Returns the old ones.
  Lists set(Lists lists) {
    std::erase_if(counts_, [&](const auto& count) { return !lists.contains(count.first); });
    for (const auto& [name, addresses] : lists) counts_.try_emplace(name, 0);
    return std::exchange(lists_, std::move(lists));
  }

  // For a listed address. As in the kernel, only one list counts it.
  void count(net::Address address) {
    auto count = counts_.begin();
    for (const auto& [name, addresses] : lists_) {
      if (lists_.size() == 1 || addresses->contains(address)) {
        ++count->second;
        return;
      }
      ++count;
    }
  }

  const std::map<std::string, std::uint64_t>& counts() const { return counts_; }

 private:
  Lists lists_;
  std::map<std::string, std::uint64_t> counts_;  // has the same keys
};

}  // namespace sipsieve::policy
