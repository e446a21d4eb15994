#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "policy/expiring_table.hpp"
#include "policy/failures/evidence.hpp"

namespace sipsieve::policy {

// A failure that counts towards its address's next block.
struct CountedFailure {
  NameDigest name = 0;
  Instant at;
  Instant expires;
  std::uint16_t port = 0;
  std::uint16_t threshold = 0;  // of its realm: so many like it make a block
  Failure::Kind kind = Failure::Kind::wrong_password;
  bool proved = false;
  bool granted = false;  // the name was, at this address
};

// A name that fails at an address, whether or not that counts.
struct TriedName {
  NameDigest digest = 0;
  Evidence last;
  Instant first;
  std::array<Instant, 6> recent{};  // the last few failures, in a ring
  std::uint32_t failures = 0;
  Standing standing = Standing::stranger;
  bool granted = false;
  std::string user_agent;

  // Notes one. True if it makes more than six in a minute.
  bool add(Instant at) {
    Instant& oldest = recent[failures % recent.size()];
    const bool is_fast = ++failures > recent.size() && at - oldest < 1min;
    oldest = at;
    return is_fast;
  }
};

// An address with recent failures.
struct Suspect {
  std::uint64_t id = 0;
  Instant expires;
  std::vector<CountedFailure> counted;
  std::vector<TriedName> names;
  Instant blocked_until = Instant::min();
  std::size_t worth_when_blocked = 0;  // since a block clears the count
  // Of its last request, since an answer shows neither.
  std::string first_line;
  std::string user_agent;

  // Makes it if it is new, which may replace the one that failed longest ago.
  TriedName& tried(NameDigest digest, Standing standing, Instant now);
  // It is blocked until then, and its names are the reason.
  void keep_listed(Instant block_ends) {
    blocked_until = std::max(blocked_until, block_ends);
    expires = std::max(expires, block_ends);
    worth_when_blocked = worth();
  }
  // How far these have come towards a block, which is at 1. With a port, those from it alone.
  double progress(Failure::Kind kind, std::optional<std::uint16_t> port) const;
  // Those with the least against them make room for others, so that a flood of one-time failures
  // pushes no guesser out.
  std::size_t worth() const;
};

using Suspects = ExpiringTable<Suspect>;

}  // namespace sipsieve::policy
