#pragma once

#include <absl/container/btree_map.h>

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "firewall/nft/element.hpp"
#include "firewall/packed_element.hpp"
#include "sipsieve/config/settings.hpp"

namespace sipsieve::firewall {

struct Write {
  enum class WriteOp : std::uint8_t {
    add,      // a copy that is there already keeps its counter
    replace,  // whether it is there or not
    erase,    // likewise
  };
  WriteOp op = WriteOp::add;
  TimedElement timed;
};

// What the kernel's sets should hold, and what has yet to be written to them. It does no I/O, and
// each call takes a short, bounded time, so that a verdict never waits long behind one.
class DesiredSets {
 public:
  explicit DesiredSets(const config::Caps& caps);

  // Returns the end that it had, or nothing if it was refused at the cap.
  std::optional<Instant> set(const TimedElement& timed);
  // The same, and it keeps the sender in `tracked` for as long.
  std::optional<Instant> set_and_track(const TimedElement& timed);
  // Takes an element that is in the kernel already.
  void adopt(const TimedElement& timed);
  // These sets stay in use, whatever they hold, until the next call.
  void keep_sets(std::set<SetId> sets);
  // The kernel's copy may be wrong.
  void doubt(const Element& element);
  // The kernel was seen to hold this.
  void compare(const TimedElement& seen);

  Instant until(const Element& element) const;
  bool is_verified(const net::Endpoint& endpoint, Instant now) const;

  // It has yet to forget a verified endpoint or an address of a lane in there.
  bool spares(const net::Prefix& sender) const;

  // Appends up to `most` writes, blocks first.
  void take_changes(std::vector<Write>& writes, std::size_t most, Instant now);
  bool has_changes() const { return !queues_[0].empty() || !queues_[1].empty(); }

  // A refill adds every element again, a slice at a time.
  void begin_refill() { refill_ = PackedElement{}; }
  bool refilling() const { return refill_.has_value(); }
  void take_refill(std::vector<Write>& writes, std::size_t most, Instant now);

  // Forgets what has ended among the next `most` elements. True at the end of a round.
  bool prune(std::size_t most, Instant now, std::vector<Element>* forgotten = nullptr);

  // The sets in use, with their sizes.
  const std::map<SetId, std::size_t>& sets() const { return sets_; }

 private:
  // In one word, since each registered phone has three elements.
  class ElementState {
   public:
    Instant until() const { return ticks_ == kMostTicks ? kNever : Instant{Duration{ticks_}}; }
    void set_until(Instant until) {
      ticks_ =
          std::clamp<std::int64_t>(until.time_since_epoch().count(), 0, kMostTicks) & kMostTicks;
    }

    std::uint64_t written : 1 = 0;
    std::uint64_t queued : 1 = 0;

   private:
    static constexpr std::int64_t kMostTicks = INT64_MAX >> 1;  // 146 years
    std::uint64_t ticks_ : 62 = 0;
  };
  // A tree, because a hash table stalls as it grows and loses a cursor's place. A B-tree takes half
  // the memory of std::map, but any insertion or erasure moves its entries.
  using Entries = absl::btree_map<PackedElement, ElementState>;
  static_assert(sizeof(Entries::value_type) == 32);

  // The first entry of the set at or after this sender's first address.
  Entries::const_iterator first_of(const SetId& set, const net::Prefix& sender) const;
  bool is_of(Entries::const_iterator entry, const SetId& set, const net::Prefix& sender) const;
  Entries::iterator find_or_add(const Element& element);
  Instant last_end_of(const net::Prefix& sender) const;  // in the sets that are tracked
  void enqueue(Entries::iterator entry);
  std::size_t& places_left_for(SetRole role);

  Entries entries_;
  std::map<SetId, std::size_t> sets_;
  std::array<std::size_t, kSetRoles> places_left_{};
  std::array<std::deque<PackedElement>, 2> queues_;  // what is urgent, and the rest
  std::optional<PackedElement> refill_;
  PackedElement pruned_to_;
  std::set<SetId> kept_;
  int rounds_over_lists_ = 0;  // of pruning, which otherwise passes over them: they never expire
};

}  // namespace sipsieve::firewall
