#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/runtime/active_config.hpp"
#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/cluster/peers.hpp"
#include "sipsieve/runtime/event_log.hpp"
#include "sipsieve/runtime/shared_engine.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

struct BlockOrder {
  std::vector<net::Prefix> addresses;
  std::optional<Duration> duration;  // absent: no end
  std::string reason;
  bool skip_trusted = false;  // rather than refuse the whole order
  std::string by;
};

struct BlockReceipt {
  struct Skipped {
    net::Prefix address;
    std::string reason;
  };
  static constexpr std::size_t kMaxSkipped = 100;

  std::vector<IndexedBlock> added;
  std::vector<IndexedBlock> kept;  // blocks of the same prefix that last longer than was asked
  std::size_t merged = 0;          // those, and entries that lay inside another of the order
  std::vector<Skipped> skipped;
  std::size_t skipped_count = 0;
  std::string warning;  // set when the blocks hold but are not yet on disk
};

struct BlockRefusal {
  enum class Kind : std::uint8_t { trusted, full, kernel };

  Kind kind = Kind::trusted;
  std::string message;
};

// The blocks that operators ask for. Each change is in the kernel, on disk and known to the engine
// before its call returns. For any thread but the capture thread.
class ManualBlocks {
 public:
  ManualBlocks(const ActiveConfigHolder& config, SharedEngine& engine, firewall::Firewall& firewall,
               BlockIndex& index, store::Store& store, EventLog& events, Peers& peers);

  std::expected<BlockReceipt, BlockRefusal> add(BlockOrder order, Instant now);
  // Blocks from disk or another node. Those that are over, trusted or outlasted are passed over.
  Result<> adopt(std::vector<IndexedBlock> blocks, ChangeOrigin origin, Instant now);

  // Lifts those that lie inside `addresses`, and returns how many.
  Result<std::size_t> lift(const net::Prefix& addresses, std::string_view by, Instant now);
  Result<std::size_t> lift_if(const std::function<bool(const IndexedBlock&)>& chosen,
                              std::string_view by, Instant now);
  // Lifts those that a change of the settings made trusted.
  Result<std::size_t> lift_trusted(Instant now);
  // Clears the list of what is over. The kernel ends blocks by itself.
  void expire(Instant now);

 private:
  std::optional<IndexedBlock> outlasting(const IndexedBlock& block) const;
  std::expected<void, BlockRefusal> has_room_for(std::span<const net::Prefix> addresses) const;
  std::expected<void, BlockRefusal> enforce(std::span<const IndexedBlock> blocks);
  void list(std::span<const IndexedBlock> blocks, Instant now);
  std::string record(std::span<const IndexedBlock> blocks, std::string_view by, Instant now);
  void tell_engine(Instant now);

  const ActiveConfigHolder& config_;
  SharedEngine& engine_;
  firewall::Firewall& firewall_;
  BlockIndex& index_;
  store::Store& store_;
  EventLog& events_;
  Peers& peers_;
  const std::size_t cap_;
  std::mutex mutex_;
};

}  // namespace sipsieve::runtime
