#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/blocks/manual_blocks.hpp"
#include "sipsieve/runtime/blocks/verdict_recorder.hpp"
#include "sipsieve/runtime/cluster/peers.hpp"
#include "sipsieve/runtime/shared_engine.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

// Every block inside `addresses` or, with a port, those of that endpoint alone.
struct UnblockOrder {
  net::Prefix addresses;
  std::optional<std::uint16_t> port;
  std::string account;  // if set, no block of another account, or of none, is touched
  std::string by;
};

// ADDR, ADDR/LEN or ADDR:PORT.
Result<UnblockOrder> parse_unblock_order(std::string_view text);

// Lifts blocks of both kinds. For any thread but the capture thread.
class Unblocker {
 public:
  Unblocker(SharedEngine& engine, firewall::Firewall& firewall, BlockIndex& index,
            store::Store& store, Peers& peers, VerdictRecorder& recorder, ManualBlocks& manual)
      : engine_(engine),
        firewall_(firewall),
        index_(index),
        store_(store),
        peers_(peers),
        recorder_(recorder),
        manual_(manual) {}

  // Returns how many it lifted, once the kernel lets them in.
  Result<std::size_t> unblock(const UnblockOrder& order, Instant now);

 private:
  std::vector<UnblockOrder> confine(const UnblockOrder& order, Instant now);

  SharedEngine& engine_;
  firewall::Firewall& firewall_;
  BlockIndex& index_;
  store::Store& store_;
  Peers& peers_;
  VerdictRecorder& recorder_;
  ManualBlocks& manual_;
};

}  // namespace sipsieve::runtime
