#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "sipsieve/base/slab.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::gate {

// What can be learnt of a flood's packets in fixed memory, without parsing them. The XDP program
// does the same for those that it drops.
class Screen {
 public:
  struct Sighting {
    bool retransmitted = false;  // on schedule, and the lane has room for its sender
    bool busy = false;           // its sender has sent several in the last second or two
  };
  // `sender` is a keyed hash of the address. A SYN has no payload.
  Sighting note(std::uint64_t sender, std::uint16_t port, std::string_view payload, Instant now);

 private:
  struct Tables;

  bool admit(std::uint32_t repeats, Instant now);

  std::optional<Pages> pages_;  // for the Tables, made at the first flood
  Instant admissions_end_;
  std::uint32_t full_turns_ = 0;
  std::array<std::uint32_t, 2> admitted_{};  // that came twice, and more often
};

}  // namespace sipsieve::gate
