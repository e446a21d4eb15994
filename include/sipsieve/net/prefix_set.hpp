#pragma once

#include <optional>
#include <vector>

#include "sipsieve/net/address.hpp"

namespace sipsieve::net {

// An immutable set of addresses. Prefixes that lie inside another are merged into it.
class PrefixSet {
 public:
  PrefixSet() = default;
  explicit PrefixSet(std::vector<Prefix> prefixes);

  bool contains(Address address) const { return !prefixes_.empty() && find(address) != nullptr; }
  const Prefix* find(Address address) const;
  std::optional<Prefix> find_overlap(const Prefix& prefix) const;

  bool empty() const { return prefixes_.empty(); }
  // Disjoint and sorted, IPv4 first.
  const std::vector<Prefix>& prefixes() const { return prefixes_; }

  bool operator==(const PrefixSet&) const = default;

 private:
  std::vector<Prefix> prefixes_;
};

}  // namespace sipsieve::net
