#include "sipsieve/runtime/health/engine_state.hpp"

#include <fmt/format.h>

namespace sipsieve::runtime {

std::vector<std::pair<std::string_view, policy::TableUse>> named_tables(
    const policy::EngineStats& stats) {
  return {{"senders", stats.senders},
          {"verified", stats.verified},
          {"blocks", stats.blocks},
          {"offenders", stats.offenders},
          {"rule_keys", stats.rule_keys},
          {"calls", stats.calls},
          {"transactions", stats.transactions},
          {"challenges", stats.challenges},
          {"nonces", stats.nonces},
          {"standing", stats.standing},
          {"held", stats.held},
          {"passes", stats.passes},
          {"failing", stats.failing}};
}

std::vector<std::string> traffic_problems(const policy::EngineStats& stats) {
  std::vector<std::string> lines;
  if (stats.answers_missing) {
    lines.emplace_back(
        "the SBC's answers are missing, so nobody is verified and no wrong password is seen: "
        "check that the SBC is running, and that both directions are captured");
  }
  if (stats.outage) {
    lines.emplace_back(
        "outage: the SBC refuses most of the names that it had accepted, so their failures do not "
        "count: check the SBC's database");
  }
  for (const net::Prefix& balancer : stats.balancers) {
    lines.push_back(fmt::format(
        "{} is a balancer that speaks the PROXY protocol, so its clients cannot be blocked here: "
        "list it in `trusted` and run sipsieve on it, or let it pass the clients' addresses "
        "through",
        net::to_string(balancer)));
  }
  return lines;
}

}  // namespace sipsieve::runtime
