#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <optional>

#include "policy/blocking/flood_gauge.hpp"
#include "policy/blocking/offence_history.hpp"
#include "sipsieve/base/table.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// The automatic blocks in force: the one way into the kernel, and the engine's picture of it.
// At the cap a new target is not blocked, and meets the gate like any stranger.
class ActiveBlocks {
 public:
  ActiveBlocks(const config::Settings& settings, const Ids& ids, OffenceHistory& offences,
               Sink& sink);
  void configure(const config::Settings& settings) { ipv6_prefix_ = settings.block.ipv6_prefix; }

  bool has_room_for(const Target& target);
  // A shorter block never replaces a longer one. With `device_id`, only what is charged to that
  // device can lengthen it: the endpoint's other devices did nothing wrong.
  void add(Block block, std::uint64_t device_id = 0);

  // The block that drops this delivery, as the kernel would choose it; null if it passes.
  const Block* drop(const ParsedMessage& arrival, const Attribution& charge) {
    return blocked_.empty() ? nullptr : find_and_drop(arrival, charge);
  }
  bool has(const Target& target, Cause cause) const { return find(target, cause) != nullptr; }

  // Ends and lengthens the blocks whose time has come.
  void advance(Instant now) {
    if (now >= next_due_) run_timers(now);
  }

  std::size_t lift_if(const std::function<bool(const Block&)>& is_lifted);
  void lift(const Target& target, Drops drops);
  void lift(const Target& target, Cause cause);
  // Null if there is none. A suspended block is still there.
  const Block* get(const Target& target, Drops drops) const;
  std::uint64_t dropped(const Target& target, Drops drops) const;
  // Opens a block until `until`, or until resume(), to let one retransmission through.
  void suspend(const Target& target, Drops drops, Instant until);
  void resume(const Target& target, Instant now);

  TableUse use() const { return {blocked_.size(), blocked_.cap(), refused_}; }

 private:
  struct Active;
  using Timers = std::multimap<Instant, Active*>;

  // What a sender must keep up through the last window of its block to climb a step.
  struct Persistence {
    config::Counter counter = config::Counter::total_packets;
    bool requests_only = true;
    std::uint64_t device_id = 0;
    Duration window{};
    std::uint64_t left = 0;  // to be sent yet
  };
  struct Active {
    Block block;
    std::uint64_t dropped = 0;
    std::optional<Persistence> persistence;
    bool suspended = false;
    bool spares_someone = false;
    FloodGauge gauge;
    Timers::iterator timer;
  };
  struct Blocked {
    std::uint64_t id = 0;
    std::list<Active> blocks;
  };

  static std::optional<Persistence> persistence_for(const Block& block, std::uint64_t device_id);
  template <typename Field>
  Active* find_by(const Target& target, Field Block::* field, Field value) const;
  Active* find(const Target& target, Drops drops) const;
  Active* find(const Target& target, Cause cause) const;
  Active* match(std::uint64_t id, Drops narrowest) const;
  const Block* find_and_drop(const ParsedMessage& arrival, const Attribution& charge);
  void watch(Active& active, const ParsedMessage& arrival, const Attribution& charge);
  void consider_shedding(Active& active, Instant now);
  void run_timers(Instant now);
  void set_timer(Active& active, Instant due);
  void reopen(Active& active, Instant now);
  void lengthen(const Active& active, Instant now);
  void end(Active& active, Sink::End how);

  Ids ids_;
  OffenceHistory& offences_;
  Sink& sink_;
  int ipv6_prefix_;
  Table<Blocked> blocked_;
  Timers timers_;
  Instant next_due_ = kNever;
  std::uint64_t refused_ = 0;
};

}  // namespace sipsieve::policy
