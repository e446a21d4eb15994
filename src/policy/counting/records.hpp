#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "policy/standing/attribution.hpp"
#include "sipsieve/base/table.hpp"
#include "sipsieve/limits/sliding.hpp"
#include "sipsieve/policy/names.hpp"

// What FlowTable keeps. A flow is what one endpoint sends under one name. Every other record sums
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

// The count that holds every other: all packets of the last minute.
inline constexpr std::size_t kMinuteTotal =
    config::limit_index(config::Window::per_minute, config::Counter::total_packets);

inline limits::Tally& made(std::unique_ptr<limits::Tally>& tally) {
  if (!tally) tally = std::make_unique<limits::Tally>();
  return *tally;
}

// The counts of a flow, a sender or a source.
struct SenderMeter {
  struct OnOtherNodes {
    limits::Tally counted;
    limits::Tally withdrawn;
  };

  limits::Tally counted;
  // What an offender sent that was taken out of the shared sums. It still counts against itself.
  std::unique_ptr<limits::Tally> withdrawn;
  std::unique_ptr<OnOtherNodes> remote;
};

// The counts of a device, an account or the system.
struct GroupMeter {
  struct AtOtherNodes {
    limits::Tally counted;
    limits::Tally verified;
  };

  limits::Tally counted;
  std::unique_ptr<limits::Tally> verified;  // the part of `counted` that verified endpoints sent
  std::unique_ptr<AtOtherNodes> remote;
};

// One series of counts, here and on the other nodes. Valid until the counters change.
struct CountSeries {
  const limits::Tally* local = nullptr;
  const limits::Tally* remote = nullptr;

  std::uint32_t count(limits::Tick now, std::size_t index) const {
    return (local ? local->count(now, index) : 0) + (remote ? remote->count(now, index) : 0);
  }
  limits::Bins local_bins(limits::Tick now) const {
    return local ? local->bins(now) : limits::Bins{};
  }
  void add_bins_to(limits::Bins& sum, limits::Tick now) const {
    if (local) limits::add_to(sum, local->bins(now));
    if (remote) limits::add_to(sum, remote->bins(now));
  }
};

struct SenderReading {
  CountSeries counted;
  CountSeries withdrawn;

  static SenderReading of(const SenderMeter& meter) {
    const auto* remote = meter.remote.get();
    return {{&meter.counted, remote ? &remote->counted : nullptr},
            {meter.withdrawn.get(), remote ? &remote->withdrawn : nullptr}};
  }
  // All that it sent.
  std::uint32_t own_count(limits::Tick now, std::size_t index) const {
    return counted.count(now, index) + withdrawn.count(now, index);
  }
  void add_bins_to(limits::Bins& sum, limits::Tick now) const {
    counted.add_bins_to(sum, now);
    withdrawn.add_bins_to(sum, now);
  }
};

struct GroupReading {
  CountSeries counted;
  CountSeries verified;

  static GroupReading of(const GroupMeter& meter) {
    const auto* remote = meter.remote.get();
    return {{&meter.counted, remote ? &remote->counted : nullptr},
            {meter.verified.get(), remote ? &remote->verified : nullptr}};
  }
};

struct alignas(64) Flow {
  std::uint64_t id = 0;
  Slot sender = kNoSlot;
  Slot device = kNoSlot;
  Slot account = kNoSlot;
  std::uint16_t generation = 0;  // of the snapshot that its groups' limits came from
  std::uint8_t heat : 2 = 0;     // how many rounds of eviction it outlives
  // The method that most of its last few requests had, and by how many it leads.
  Drops usual_method : 4 = Drops::all;
  std::uint8_t usual_lead : 2 = 0;
  Attribution::Kind kind : 2 = Attribution::Kind::noise;
  bool verified : 1 = false;
  bool guarded : 1 = false;  // by an access list
  bool queued : 1 = false;   // for the other nodes
  bool urgent : 1 = false;
  bool lone : 1 = false;  // neither its sender nor its source has a meter
  SenderMeter meter;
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
  std::unique_ptr<SenderMeter> meter;
  Link in_source;
  net::Endpoint endpoint;
};

// The unverified endpoints of one address.
struct Source {
  std::uint64_t id = 0;
  std::unique_ptr<SenderMeter> meter;
  net::Prefix address;
  Slot senders = kNoSlot;
};

// A device, an account or the system.
struct alignas(64) Group {
  std::uint64_t id = 0;
  std::unique_ptr<GroupMeter> meter;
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
