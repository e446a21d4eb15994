#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::cluster {

// An operator's latest word on trusting one address or prefix for a time.
struct Allowance {
  net::Prefix address;
  Instant since;
  Instant expires;  // equal to `since` for a removal
  std::string reason;
  std::string by;
  std::string node;

  // Of two for one address the higher wins. Unlike a time, it is the same on every node.
  std::int64_t version = 0;
  // A removal or a shortening is kept until all that it replaced would have ended, so that a node
  // which was away cannot bring that back.
  Instant kept_until;

  bool is_removal() const { return expires == since; }
};

// This node's allowances, which merge with other nodes' in any order. For any thread.
class AllowanceTable {
 public:
  static constexpr std::size_t kCap = 10'000;

  // For an order given here: it outranks what is known. False at the cap.
  bool put(Allowance allowance, Instant now);
  // For those from the disk or another node.
  void merge(std::span<const Allowance> allowances, Instant now);

  // By address.
  std::vector<Allowance> in_force(Instant now) const;
  std::vector<Allowance> with_ended(Instant now) const;

  // Rises with each change.
  std::uint64_t revision() const;

  // The text of a file that load() merges.
  std::string save(Instant now) const;
  // Returns how many lines were not valid.
  std::size_t load(std::string_view text, Instant now);

 private:
  bool has_room(const net::Prefix& address, Instant now);

  mutable std::mutex mutex_;
  std::map<net::Prefix, Allowance> by_address_;
  std::uint64_t revision_ = 0;
};

}  // namespace sipsieve::cluster
