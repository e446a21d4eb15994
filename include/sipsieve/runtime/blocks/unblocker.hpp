#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/runtime/blocks/manual_blocks.hpp"
#include "sipsieve/runtime/blocks/verdict_recorder.hpp"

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
  Unblocker(Core& core, VerdictRecorder& ledger, ManualBlocks& manual)
      : core_(core), ledger_(ledger), manual_(manual) {}

  // Returns how many it lifted, once the kernel lets them in.
  Result<std::size_t> unblock(const UnblockOrder& order, Instant now);

 private:
  std::vector<UnblockOrder> confine(const UnblockOrder& order, Instant now);

  Core& core_;
  VerdictRecorder& ledger_;
  ManualBlocks& manual_;
};

}  // namespace sipsieve::runtime
