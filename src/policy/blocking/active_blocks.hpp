#pragma once

#include <array>
#include <boost/container/static_vector.hpp>
#include <functional>
#include <list>
#include <map>
#include <utility>
#include <vector>

#include "policy/blocking/flood_gauge.hpp"
#include "policy/blocking/offence_history.hpp"
#include "policy/conversations/attempt.hpp"
#include "policy/standing/attribution.hpp"
#include "sipsieve/base/table.hpp"
#include "sipsieve/policy/parsed_message.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::policy {

struct ActiveBlock {
  // What a sender must keep up through the last window of its block to climb a step.
  struct Persistence {
    RateLimit limit;
    std::uint64_t left = 0;  // to be sent yet

    Duration window() const { return config::length(limit.window); }
  };
  using Timers = std::multimap<Instant, ActiveBlock*>;

  Block block;
  std::uint64_t device_id = 0;  // whose limit was broken; 0 for any other cause
  std::uint64_t dropped = 0;
  std::optional<Persistence> persistence;
  bool spares_someone = false;
  FloodGauge gauge;
  Timers::iterator timer;
};

// The IPv6 prefixes that a block may be widened to.
inline constexpr std::array kWideBits{56, 48};

// The endpoint's blocks first, then the address's, then those of its wide prefixes. Each may have
// one for each transport and one for both.
using MatchingBlocks = boost::container::static_vector<ActiveBlock*, 14>;

// More than this in the limit's window is a flood, whoever sends it. However low the limit, one
// transaction after another stays under it.
constexpr std::uint64_t flood_threshold(std::uint64_t allowed, config::Window window) {
  return std::max<std::uint64_t>(10 * allowed, window == config::Window::per_second ? 10 : 30);
}

// The automatic blocks in force. This is the authority on them: the kernel, the store and the other
// nodes follow what it tells the sink. At the cap a new target is not blocked, and meets the gate
// like any stranger.
class ActiveBlocks {
 public:
  ActiveBlocks(std::size_t cap, const Ids& ids, OffenceHistory& offences, Sink& sink)
      : ids_(ids), offences_(offences), sink_(sink), blocked_(cap) {}

  bool has_room_for(const Target& target);
  // A shorter block never replaces a longer one.
  void add(Block block, std::uint64_t device_id = 0);

  // The blocks by which the kernel drops this delivery. Valid until the blocks change.
  MatchingBlocks matching(const ParsedMessage& parsed, const Attribution& sender,
                          bool in_conversation) {
    return blocked_.empty() ? MatchingBlocks{} : find_matching(parsed, sender, in_conversation);
  }
  // True if the first of them now drops so much that shed() is worth calling.
  bool count_drop(const MatchingBlocks& blocks, const ParsedMessage& parsed,
                  const Attribution& sender, const Attempt& attempt);
  // Has capture skip the block's packets for a moment, unless the engine needs them.
  void shed(const ActiveBlock& active, Instant now);

  bool has(const Target& target, Cause cause) const { return find(target, cause) != nullptr; }
  bool has_any_for(const net::Endpoint& endpoint, std::uint64_t address_id) const {
    return !blocked_.empty() &&
           (blocked_.find(address_id) != nullptr || blocked_.find(ids_.of(endpoint)) != nullptr);
  }
  // The strangers that were blocked for their own fault since the last call.
  std::vector<Block> take_ipv6_offenders() { return std::exchange(ipv6_offenders_, {}); }
  bool has_ipv6_offenders() const { return !ipv6_offenders_.empty(); }
  // Null if there is none.
  const Block* get(const Target& target, Drops drops) const;
  std::uint64_t dropped(const Target& target, Drops drops) const;

  // Ends and lengthens the blocks whose time has come.
  void advance(Instant now) {
    if (now >= next_due_) run_timers(now);
  }
  std::size_t lift_if(const std::function<bool(const Block&)>& is_lifted);
  void lift(const Target& target, Drops drops);
  void lift(const Target& target, Cause cause);

  TableUse use() const { return {blocked_.size(), blocked_.cap(), refused_}; }

 private:
  struct Blocked {
    std::uint64_t id = 0;
    std::list<ActiveBlock> blocks;
  };

  std::uint64_t device_id_of(const Block& block) const;
  template <typename Field>
  ActiveBlock* find_by(const Target& target, Field Block::* field, Field value) const;
  ActiveBlock* find(const Target& target, Drops drops) const;
  ActiveBlock* find(const Target& target, Cause cause) const;
  MatchingBlocks find_matching(const ParsedMessage& parsed, const Attribution& sender,
                               bool in_conversation);
  void watch(ActiveBlock& active, const ParsedMessage& parsed, const Attribution& sender);
  void run_timers(Instant now);
  void set_timer(ActiveBlock& active, Instant due);
  void lengthen(const ActiveBlock& active, Instant now);
  void end(ActiveBlock& active, Sink::End how);

  Ids ids_;
  OffenceHistory& offences_;
  Sink& sink_;
  Table<Blocked> blocked_;
  ActiveBlock::Timers timers_;
  std::vector<Block> ipv6_offenders_;
  Instant next_due_ = kNever;
  std::uint64_t refused_ = 0;
};

}  // namespace sipsieve::policy
