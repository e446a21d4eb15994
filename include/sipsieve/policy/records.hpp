#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "sipsieve/base/table.hpp"
#include "sipsieve/limits/sliding.hpp"
#include "sipsieve/policy/arrival.hpp"
#include "sipsieve/policy/names.hpp"

// What Counters keeps. A flow is what one endpoint sends under one name. Every other record sums
// flows and lives as long as it has one, so the cap on flows caps them all.
//
//   Source <- Sender <- Flow -> Group (device)
//                            -> Group (account)
namespace sipsieve::policy {

static_assert(limits::kCounts == config::kLimitCount);
static_assert(limits::kTotal == std::to_underlying(config::Counter::total_packets));

// The counts of one record. `side` is for a flow or sender what was withdrawn from shared counters
// and is still held against itself, and for a group the verified part of `main`.
struct Meter {
  struct Remote {
    limits::Tally main;
    limits::Tally side;
  };

  limits::Tally main;
  std::unique_ptr<limits::Tally> side;
  std::unique_ptr<Remote> remote;  // the same two, summed over the other nodes

  std::uint32_t main_count(limits::Tick now, std::size_t index) const {
    return main.count(now, index) + (remote ? remote->main.count(now, index) : 0);
  }
  std::uint32_t side_count(limits::Tick now, std::size_t index) const {
    return (side ? side->count(now, index) : 0) + (remote ? remote->side.count(now, index) : 0);
  }
  std::uint32_t own_count(limits::Tick now, std::size_t index) const {
    return main_count(now, index) + side_count(now, index);
  }
  limits::Tally& make_side() {
    if (!side) side = std::make_unique<limits::Tally>();
    return *side;
  }
};

struct alignas(64) Flow {
  std::uint64_t id = 0;
  Slot sender = kNoSlot;
  Slot device = kNoSlot;
  Slot account = kNoSlot;
  std::uint16_t generation = 0;  // of the snapshot that its groups' limits came from
  std::uint8_t heat = 0;         // how many rounds of eviction it outlives
  Charge::Kind kind : 2 = Charge::Kind::noise;
  bool verified : 1 = false;
  bool guarded : 1 = false;  // by an access list
  bool queued : 1 = false;   // for the other nodes
  bool urgent : 1 = false;
  Meter meter;
  Link in_sender;
  Link in_device;
  Link in_account;

  bool counts_for_source() const { return kind != Charge::Kind::own; }
  bool counts_for_system() const { return kind != Charge::Kind::noise; }
};

// An endpoint, while it is verified or while it is not. Its meter has what counts for `source`.
struct alignas(64) Sender {
  std::uint64_t id = 0;
  Slot source = kNoSlot;  // none while verified
  Slot flows = kNoSlot;
  Meter meter;
  Link in_source;
  net::Endpoint endpoint;
};

// The unverified endpoints of one address.
struct alignas(64) Source {
  std::uint64_t id = 0;
  Meter meter;
  net::Prefix address;
  Slot senders = kNoSlot;
};

// A device, an account or the system.
struct alignas(64) Group {
  std::uint64_t id = 0;
  Meter meter;
  config::Limits limits;
  Name name;  // an account's has a realm of it, and no user
  Slot flows = kNoSlot;
};

// What one source sent to one device or account through the other nodes.
struct RemoteShare {
  std::uint64_t id = 0;
  limits::Tally tally;
};

static_assert(sizeof(Flow) == 128 && sizeof(Sender) == 128 && sizeof(Group) == 128);

}  // namespace sipsieve::policy
