#include "policy/lookahead.hpp"

#include <algorithm>
#include <array>

namespace sipsieve::policy {

void process_looking_ahead(Sieve& sieve, std::span<const ParsedMessage> arrivals) {
  // Each step is taken for a run of them, since a prefetch that misses the TLB holds up everything
  // but other prefetches.
  constexpr std::size_t kRun = 8;
  constexpr std::size_t kRuns = 5;
  const Counters& counters = sieve.counters();
  const Registry& registry = sieve.registry();
  std::array<Slot, 8 * kRun> flows{};

  for (std::size_t front = 0; front < arrivals.size() + (kRuns - 1) * kRun; front += kRun) {
    const auto for_run = [&](std::size_t behind, const auto& visit) {
      if (front < behind * kRun) return;
      const std::size_t first = front - behind * kRun;
      for (std::size_t i = first; i < std::min(first + kRun, arrivals.size()); ++i) {
        visit(arrivals[i], flows[i % flows.size()]);
      }
    };
    for_run(4, [&](const ParsedMessage&, Slot flow) { counters.prefetch_meters(flow); });
    // Another core may have written it.
    for_run(0, [&](const ParsedMessage& arrival, Slot) { prefetch<ParsedMessage, 64>(arrival); });
    for_run(1, [&](const ParsedMessage& arrival, Slot) {
      counters.prefetch_index(arrival);
      registry.prefetch_index(arrival.endpoint_id, arrival.device_id);
    });
    for_run(2, [&](const ParsedMessage& arrival, Slot& flow) {
      flow = counters.prefetch_flow(arrival);
      registry.prefetch_binding(arrival.endpoint_id, arrival.device_id);
      prefetch<ParsedMessage, 192>(arrival);
    });
    for_run(3, [&](const ParsedMessage&, Slot flow) { counters.prefetch_sums(flow); });
    for_run(4, [&](const ParsedMessage&, Slot flow) { counters.prefetch_wide_bins(flow); });
    for_run(4, [&](const ParsedMessage& arrival, Slot) { sieve.process(arrival); });
  }
}

}  // namespace sipsieve::policy
