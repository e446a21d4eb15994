#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "sipsieve/base/table.hpp"
#include "sipsieve/limits/sliding.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/parsed_message.hpp"

// What Counters keeps. A flow is what one endpoint sends under one name. Every other record sums
// flows and lives as long as it has one, so the cap on flows caps them all.
//
//   Source <- Sender <- Flow -> Group (device)
//                            -> Group (account)
//
// Most sums have one part, and then no meter: they read as that part does. This halves the memory
// of a device, and the cache lines that its messages touch.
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

  limits::Tally& make_side() {
    if (!side) side = std::make_unique<limits::Tally>();
    return *side;
  }
};

// What a record counts, wherever that is kept. Valid until the counters change.
struct Reading {
  const limits::Tally* main = nullptr;
  const limits::Tally* side = nullptr;
  const Meter::Remote* remote = nullptr;

  static Reading of(const Meter& meter) {
    return {&meter.main, meter.side.get(), meter.remote.get()};
  }

  std::uint32_t main_count(limits::Tick now, std::size_t index) const {
    return (main ? main->count(now, index) : 0) + (remote ? remote->main.count(now, index) : 0);
  }
  std::uint32_t side_count(limits::Tick now, std::size_t index) const {
    return (side ? side->count(now, index) : 0) + (remote ? remote->side.count(now, index) : 0);
  }
  std::uint32_t own_count(limits::Tick now, std::size_t index) const {
    return main_count(now, index) + side_count(now, index);
  }
  // This node's alone.
  limits::Bins main_bins(limits::Tick now) const { return main ? main->bins(now) : limits::Bins{}; }
  limits::Bins side_bins(limits::Tick now) const { return side ? side->bins(now) : limits::Bins{}; }
};

struct alignas(64) Flow {
  std::uint64_t id = 0;
  Slot sender = kNoSlot;
  Slot device = kNoSlot;
  Slot account = kNoSlot;
  std::uint16_t generation = 0;  // of the snapshot that its groups' limits came from
  std::uint8_t heat = 0;         // how many rounds of eviction it outlives
  Attribution::Kind kind : 2 = Attribution::Kind::noise;
  bool verified : 1 = false;
  bool guarded : 1 = false;  // by an access list
  bool queued : 1 = false;   // for the other nodes
  bool urgent : 1 = false;
  bool lone : 1 = false;  // neither its sender nor its source has a meter
  Meter meter;
  Link in_sender;
  Link in_device;
  Link in_account;

  bool counts_for_source() const { return kind != Attribution::Kind::own; }
  bool counts_for_system() const { return kind != Attribution::Kind::noise; }
};

// An endpoint, while it is verified or while it is not. Its meter has what counts for `source`.
struct Sender {
  std::uint64_t id = 0;
  Slot source = kNoSlot;  // none while verified
  Slot flows = kNoSlot;
  std::unique_ptr<Meter> meter;
  Link in_source;
  net::Endpoint endpoint;
};

// The unverified endpoints of one address.
struct Source {
  std::uint64_t id = 0;
  std::unique_ptr<Meter> meter;
  net::Prefix address;
  Slot senders = kNoSlot;
};

// A device, an account or the system.
struct alignas(64) Group {
  std::uint64_t id = 0;
  std::unique_ptr<Meter> meter;
  config::Limits limits;
  Name name;  // an account's has a realm of it, and no user
  Slot flows = kNoSlot;
};

// What one source sent to one device or account through the other nodes.
struct RemoteShare {
  std::uint64_t id = 0;
  limits::Tally tally;
};

static_assert(sizeof(Flow) == 128 && sizeof(Group) == 64);

}  // namespace sipsieve::policy
