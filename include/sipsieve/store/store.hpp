#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/standing.hpp"
#include "sipsieve/store/clocks.hpp"
#include "sipsieve/store/event.hpp"

namespace sipsieve::store {

// What an earlier run saved and is not yet over, on this run's clock.
struct State {
  std::vector<policy::Block> blocks;  // manual ones too
  std::vector<policy::Offences> offences;
  std::vector<policy::Registration> registrations;
  std::vector<policy::StandingRecord> standing;
  std::vector<policy::FailureOffence> failure_offences;
  std::uint64_t last_event_id = 0;
};

struct StoreOptions {
  std::filesystem::path folder;
  Duration forget_after = 24h;
  std::size_t max_events = 100'000;
  // Beyond these two, the rows that end soonest go.
  std::size_t max_standing = 1'000'000;
  std::size_t max_failure_offences = 50'000;
  std::size_t max_pending = 65'536;  // changes that wait for the disk
  std::function<Clocks()> clocks = Clocks::read;
};

struct StoreStats {
  bool healthy = true;  // false while writes fail
  std::string last_error;
  std::uint64_t write_errors = 0;
  std::uint64_t pending = 0;
  std::uint64_t overflows = 0;  // changes lost to a full queue
};

// A block of a list, whose members share all but their target.
struct BlockRef {
  policy::Target target;
  const policy::Block* details = nullptr;
};

// The daemon's state in `state.db`. Any thread may call it but the capture thread, since the
// methods allocate. Those that return nothing never wait for the disk: a thread of the store's own
// writes their changes within a quarter of a second, and tries again while the disk is full.
class Store {
 public:
  // A damaged file is set aside with a warning. A full disk is no failure: the store starts
  // unhealthy. Fails on a folder that cannot be used, or a file from a newer version.
  static Result<std::unique_ptr<Store>> open(StoreOptions options);

  // Writes what is pending.
  ~Store();

  State take_state();

  // A block is known by its target, its drops and whether it is manual. What expires is cleared
  // away without a call.
  void put(const policy::Block& block);
  void erase(const policy::Block& block);
  void put(const policy::Offences& offences);          // none: erased
  void put(const policy::Registration& registration);  // ended: erased
  void put(const policy::StandingRecord& record);
  void put(const policy::FailureOffence& offence);  // over: erased
  void append(Event event);

  // For manual blocks: one transaction, after all that is pending, and on the disk when it
  // returns. On failure none of it is kept.
  Result<> commit(std::span<const BlockRef> put, std::span<const BlockRef> erase);

  // Oldest first, with those that are still pending.
  Result<std::vector<Event>> events(const EventFilter& filter);

  void set_forget_after(Duration span);
  StoreStats stats() const;

 private:
  class Impl;
  explicit Store(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::store
