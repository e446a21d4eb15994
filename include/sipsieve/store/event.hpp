#pragma once

#include <chrono>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "sipsieve/policy/block.hpp"

namespace sipsieve::store {

using WallTime = std::chrono::system_clock::time_point;

// One line of history.
struct Event {
  std::uint64_t id = 0;  // rising; the caller gives it, from State::last_event_id on
  WallTime time;
  std::string type;  // such as block, unblock or reload
  std::optional<policy::Block> block;
  std::uint64_t dropped = 0;
  std::string detail;  // any text

  // Whom it is about, for filters. An event with a block has the block's instead.
  std::string device;
  std::string realm;
  std::string account;
};

// Every member that is set must match.
struct EventFilter {
  std::uint64_t after_id = 0;
  std::uint64_t up_to_id = std::numeric_limits<std::int64_t>::max();
  std::optional<WallTime> since;
  std::string type;
  std::optional<net::Prefix> address;  // overlaps the block's target
  std::string device;
  std::string realm;
  std::string account;

  std::size_t limit = 1000;
  bool newest = true;  // which end to keep when more match
};

}  // namespace sipsieve::store
