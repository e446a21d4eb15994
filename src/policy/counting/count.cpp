#include "policy/counting/count.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::policy {
namespace {

bool is_over(const limits::Tally& tally, const config::Limits& limits, config::Counter counter) {
  using config::limit_index;
  using enum config::Window;
  const std::size_t second = limit_index(per_second, counter);
  const std::size_t minute = limit_index(per_minute, counter);
  constexpr std::size_t kSecondTotal = limit_index(per_second, config::Counter::total_packets);
  // No count is above the minute's total, which for most keys is below every limit.
  const auto& allowed = limits.allowed;
  const std::uint32_t least = std::min(std::min(allowed[second], allowed[minute]),
                                       std::min(allowed[kSecondTotal], allowed[kMinuteTotal]));
  if (tally.latest(kMinuteTotal) <= least) return false;
  const auto over = [&](std::size_t index) { return tally.latest(index) > allowed[index]; };
  return over(second) || over(kSecondTotal) || over(minute) || over(kMinuteTotal);
}

}  // namespace

bool count_message(FlowTable& table, Flow& flow, config::Counter counter) {
  const std::size_t kind = std::to_underlying(counter);
  const limits::Tick now = table.tick();
  limits::Tally::Pool& pool = table.pool();
  // An earlier offender may be over a limit by counts that the sums no longer hold.
  bool doubt = flow.meter.withdrawn != nullptr;
  // Returns the tally that holds the sum: that of its one part if it has no meter.
  const auto count_in = [&](auto* meter, const limits::Tally* part) {
    if (meter == nullptr) return part;
    meter->counted.add(now, kind, pool);
    doubt |= meter->remote != nullptr;
    return &std::as_const(meter->counted);
  };
  const auto count_in_group = [&](const Group& group) {
    const limits::Tally& sum = *count_in(group.meter.get(), &flow.meter.counted);
    doubt |= is_over(sum, group.limits, counter);
    if (flow.verified && group.meter) group.meter->verified->add(now, kind, pool);
  };

  flow.meter.counted.add(now, kind, pool);
  if (flow.counts_for_source()) {
    const limits::Tally* sum = &flow.meter.counted;
    if (!flow.lone) {
      const Sender& sender = table.senders()[flow.sender];
      doubt |= sender.meter && sender.meter->withdrawn;
      sum = count_in(sender.meter.get(), sum);
      if (!flow.verified) sum = count_in(table.sources()[sender.source].meter.get(), sum);
    }
    doubt |= is_over(*sum, table.source_limits(), counter);
  }
  if (flow.device != kNoSlot) {
    count_in_group(table.devices()[flow.device]);
    count_in_group(table.accounts()[flow.account]);
  }
  if (flow.counts_for_system()) count_in_group(table.system());
  return doubt;
}

void uncount_message(FlowTable& table, Flow& flow, config::Counter counter) {
  const limits::Bins message = limits::one_message(std::to_underlying(counter));
  flow.meter.counted.subtract(table.tick(), message);
  take_from_source(table, flow, message);
  table.take_from_groups(flow, message);
}

void take_from_source(const FlowTable& table, const Flow& flow, const limits::Bins& bins) {
  if (!flow.counts_for_source()) return;
  const Sender& sender = table.senders()[flow.sender];
  if (sender.meter) sender.meter->counted.subtract(table.tick(), bins);
  if (flow.verified) return;
  if (const auto& source = table.sources()[sender.source].meter) {
    source->counted.subtract(table.tick(), bins);
  }
}

}  // namespace sipsieve::policy
