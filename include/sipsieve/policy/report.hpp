#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "sipsieve/config/limits.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/sip/counts.hpp"

// What the engine tells about itself.
namespace sipsieve::policy {

struct TableUse {
  std::size_t size = 0;
  std::size_t cap = 0;
  std::uint64_t overflows = 0;  // entries evicted or refused at the cap
};

struct EngineStats {
  sip::MessageCounts inbound;  // dropped and trusted ones too
  sip::MessageCounts outbound;
  sip::MessageCounts unverified;  // inbound, not dropped by a block: what meets the gate
  std::uint64_t not_sip = 0;      // inbound: keep-alives, connections, TLS records, junk
  std::uint64_t trusted = 0;
  std::uint64_t dropped = 0;  // matched a block
  std::uint64_t gated = 0;    // unverified requests that came while the system limit was crowded
  std::uint64_t listed = 0;   // of `dropped`, those from a blocking list
  std::uint64_t passed = 0;   // matched a block, were innocent, and got a pass
  std::uint64_t passes_refused = 0;   // of `dropped`, innocent ones beyond their ration
  std::uint64_t wrong_passwords = 0;  // counted or not
  std::uint64_t probes = 0;

  // Requests come in and nothing of the SBC's is seen, as on one direction of a mirror port.
  bool answers_missing = false;
  // Most names that were granted now fail, so their failures do not count.
  bool outage = false;
  std::vector<net::Prefix> balancers;  // that speak the PROXY protocol; at most 16 are listed

  TableUse transactions;
  TableUse challenges;
  TableUse nonces;
  TableUse standing;  // StandingRecords
  TableUse held;      // senders over a limit
  TableUse passes;
  TableUse failing;  // addresses
  TableUse senders;
  TableUse verified;
  TableUse blocks;
  TableUse offenders;
  TableUse rule_keys;
  TableUse calls;
};

// The six counts of one device, account, source or the system, beside their limits.
struct Usage {
  config::Scope scope = config::Scope::system;
  std::string key;
  std::string account;  // the id, where the realm has a document
  std::array<std::uint32_t, config::kLimitCount> counts{};  // by config::limit_index
  // What the offenders among those asked about sent, which was taken out of `counts`.
  std::array<std::uint32_t, config::kLimitCount> withdrawn{};
  config::Limits limits;

  // The highest count as a share of its limit.
  double share() const;
};

// The busiest of each scope, gathered by Engine::survey a slice at a time.
struct Survey {
  std::size_t keep = 10;
  std::string account;  // if set, only this account and its devices
  std::size_t cursor = 0;
  Usage system;
  std::vector<Usage> accounts;  // each busiest first
  std::vector<Usage> devices;
  std::vector<Usage> sources;
};

// One sender's hourly budget for one method.
struct TierBucket {
  std::string user;  // user@realm, or an address: any bytes
  std::string method;
  std::int64_t tokens = 0;
  Duration idle{};  // since it was last used
};

// What is known of one address, device or realm.
struct Findings {
  bool trusted = false;
  Standing standing = Standing::stranger;  // of an address: the best of the endpoints asked for
  std::optional<Instant> known_until;
  bool provider = false;
  bool balancer = false;
  std::vector<FailingName> failing;  // at most 1,000
  std::optional<FailureOffence> failure_offence;
  std::vector<Usage> usage;
  std::vector<Registration> registrations;  // at most 1,000
  std::vector<Offences> offences;
};

}  // namespace sipsieve::policy
