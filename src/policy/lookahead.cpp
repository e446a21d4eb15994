#include "policy/lookahead.hpp"

#include <algorithm>
#include <array>

#include "policy/decision.hpp"

namespace sipsieve::policy {

void process_looking_ahead(Policy& policy, std::span<const ParsedMessage> messages) {
  // Each step is taken for a run of them, since a prefetch that misses the TLB holds up everything
  // but other prefetches.
  constexpr std::size_t kRun = 8;
  constexpr std::size_t kRuns = 5;
  const FlowTable& table = policy.flows;
  const Registry& registry = policy.standings.registry();
  std::array<Slot, 8 * kRun> flows{};

  for (std::size_t front = 0; front < messages.size() + (kRuns - 1) * kRun; front += kRun) {
    const auto for_run = [&](std::size_t behind, const auto& visit) {
      if (front < behind * kRun) return;
      const std::size_t first = front - behind * kRun;
      for (std::size_t i = first; i < std::min(first + kRun, messages.size()); ++i) {
        visit(messages[i], flows[i % flows.size()]);
      }
    };
    for_run(4, [&](const ParsedMessage&, Slot flow) { table.prefetch_meters(flow); });
    // Another core may have written it.
    for_run(0, [&](const ParsedMessage& parsed, Slot) { prefetch<ParsedMessage, 128>(parsed); });
    for_run(1, [&](const ParsedMessage& parsed, Slot) {
      table.prefetch_index(parsed);
      policy.conversations.prefetch_index(parsed);
      policy.standings.known().prefetch_index(parsed);
      registry.prefetch_index(parsed.endpoint_id, parsed.device_id);
    });
    for_run(2, [&](const ParsedMessage& parsed, Slot& flow) {
      flow = table.prefetch_flow(parsed);
      registry.prefetch_binding(parsed.endpoint_id, parsed.device_id);
      policy.conversations.prefetch_records(parsed);
      policy.standings.known().prefetch_records(parsed);
      prefetch<ParsedMessage, offsetof(ParsedMessage, identity) + 64>(parsed);
    });
    for_run(3, [&](const ParsedMessage& parsed, Slot flow) {
      table.prefetch_sums(flow);
      if (parsed.device_id != 0) registry.prefetch_name(parsed.endpoint_id, parsed.device_id);
    });
    for_run(4, [&](const ParsedMessage&, Slot flow) { table.prefetch_wide_bins(flow); });
    for_run(4, [&](const ParsedMessage& parsed, Slot) { decide(policy, parsed); });
  }
}

}  // namespace sipsieve::policy
