#pragma once

#include <boost/container/static_vector.hpp>
#include <cstdint>
#include <optional>

#include "policy/counting/flow_table.hpp"
#include "sipsieve/policy/broken_limit.hpp"

namespace sipsieve::policy {

// A limit that the last message went over, and who answers for that.
struct Breach {
  enum class By : std::uint8_t {
    endpoint,  // it broke the limit by itself
    address,   // the unverified endpoints of its address broke it together
    crowd,     // nobody did, and this endpoint has sent at least as much as the average one
    gate,      // nobody broke the system limit, and the kernel holds unverified senders to it
  };

  By by = By::endpoint;
  RateLimit limit;
  const config::Limits* limits = nullptr;  // all six of that scope
  std::uint64_t sent = 0;                  // by the endpoint or the address, in the limit's window

  std::uint32_t allowed() const { return limits->allowed[limit.index()]; }
};

struct BreachOptions {
  bool pause_newcomer =
      true;                  // a crowd may pause an unverified endpoint for its very first message
  bool skip_totals = false;  // look only at the limits of the message's own method
};

// For the message that was just counted on `flow`. The cases are tried in the order of Breach::By.
std::optional<Breach> find_breach(const FlowTable& table, const Flow& flow, config::Counter counter,
                                  BreachOptions options);

// Every limit that the flow's endpoint has broken by itself.
using Breaches = boost::container::static_vector<Breach, 16>;  // four limits in each of four scopes
Breaches own_breaches(const FlowTable& table, const Flow& flow, config::Counter counter);

// When enough will have slid out of the window for one more message to fit. A window slides
// by a tenth: 100 ms or 6 s.
Instant room_at(const FlowTable& table, const Flow& flow, const Breach& breach, Instant now);

// Whether the flow's endpoint is unverified and has sent one message at most in the last minute.
bool is_newcomer(const FlowTable& table, const Flow& flow);

}  // namespace sipsieve::policy
