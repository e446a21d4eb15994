#pragma once

#include <cstdint>
#include <optional>

#include "policy/counting/counters.hpp"

namespace sipsieve::policy {

struct Breach {
  config::Scope scope = config::Scope::device;
  std::size_t index = 0;  // by config::limit_index
  std::uint32_t allowed = 0;
};

struct Verdict {
  enum class Case : std::uint8_t {
    endpoint,  // it broke the limit alone
    address,   // the unverified endpoints of its address broke it together
    crowd,     // nobody did, and this endpoint is to pause
    gate,      // nobody broke the system limit, and the kernel holds unverified senders to it
  };

  Case who = Case::endpoint;
  Breach breach;
};

// Who answers for the message that was just counted on `flow`, if anyone. A crowd pauses an
// unverified endpoint for its very first message only if `pause_newcomer`.
std::optional<Verdict> judge(const Counters& counters, const Flow& flow, config::Counter counter,
                             bool pause_newcomer);

// Whether the flow's endpoint is unverified and has sent nothing in the last minute but one
// message.
bool is_newcomer(const Counters& counters, const Flow& flow);

}  // namespace sipsieve::policy
