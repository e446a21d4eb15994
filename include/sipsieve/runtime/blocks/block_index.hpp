#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sipsieve/policy/block.hpp"

namespace sipsieve::runtime {

using policy::BlockKey;

// As a `start_key`.
std::string to_string(const BlockKey& key);
std::optional<BlockKey> parse_block_key(std::string_view text);

// A compact block: those that came in one list share all but their target.
struct IndexedBlock {
  policy::Target target;
  std::shared_ptr<const policy::Block> shared;

  static IndexedBlock of(const policy::Block& block) {
    return {block.target, std::make_shared<const policy::Block>(block)};
  }
  BlockKey key() const { return {target, shared->drops, shared->cause == policy::Cause::manual}; }
  policy::Block block() const;
};

// The blocks of one list come from disk and from other nodes one at a time. This lets `block` share
// the details of the last in `blocks`, where they are the same.
void append_sharing_details(std::vector<IndexedBlock>& blocks, const policy::Block& block);

// Every member that is set must match.
struct BlockFilter {
  std::optional<net::Prefix> address;  // overlaps the target
  std::optional<std::uint16_t> port;   // address blocks match any
  std::optional<policy::Cause> cause;
  std::string account;
  std::string realm;
  std::string device;
  std::string search;  // part of any text of the block, in any letter case
  bool device_in_any_case = false;

  bool matches(const policy::Target& target, const policy::Block& details) const;
};

struct BlockPage {
  std::vector<IndexedBlock> blocks;
  std::size_t total = 0;  // on all pages
  std::optional<BlockKey> next;
};

// The blocks in force, with their reasons. For any thread but the capture thread.
//
// Which list of blocks is the authority:
// - Manual blocks: this index, which ManualBlocks alone changes. It writes to the kernel first,
//   which may refuse, and then to this index, the store and the engine's set of prefixes.
// - Automatic blocks: the engine. VerdictFanout passes each verdict on to the firewall at once, and
//   to VerdictRecorder, which copies it to this index, the store and the other nodes. Readers call
//   VerdictRecorder::settle() first. The copy keeps listings off the capture thread.
// The others only follow. firewall::DesiredSets holds the kernel's form of each block, to repair
// the table from. Shedding holds the few blocked senders that flood. The store, the kernel's
// leftovers and Redis are read at a start or a resync, and what they hold is offered to the two
// authorities, which may refuse it.
class BlockIndex {
 public:
  using CountsByCause = std::array<std::uint64_t, policy::kCauseCount>;  // by policy::Cause

  void put(std::span<const IndexedBlock> blocks);
  void erase(std::span<const BlockKey> keys);
  // Takes out the blocks that were over by `time`.
  std::vector<IndexedBlock> expire(Instant time);

  std::optional<IndexedBlock> find(const BlockKey& key) const;
  // Leaves out what is over by `now`.
  BlockPage page(const BlockFilter& filter, Instant now, const std::optional<BlockKey>& start,
                 std::size_t size) const;
  std::vector<IndexedBlock> all(const BlockFilter& filter, Instant now) const;
  std::vector<net::Prefix> manual_addresses(Instant now) const;

  CountsByCause counts() const;
  CountsByCause totals() const;  // all that were ever put

  // Those of the two above that are holds.
  struct HoldCounts {
    std::uint64_t in_force = 0;
    std::uint64_t total = 0;
  };
  HoldCounts holds() const;

 private:
  using Map = std::map<BlockKey, std::shared_ptr<const policy::Block>>;

  void uncount(const policy::Block& block);
  Map::iterator remove(Map::iterator entry);

  mutable std::mutex mutex_;
  Map blocks_;
  Instant first_end_ = kNever;  // none ends sooner
  CountsByCause counts_{};
  CountsByCause totals_{};
  HoldCounts holds_;
};

}  // namespace sipsieve::runtime
