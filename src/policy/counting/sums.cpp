// The part of FlowTable that reads and changes sums. One with no meter follows its flow by itself.
#include <utility>

#include "policy/counting/flow_table.hpp"

namespace sipsieve::policy {
namespace {

void for_each_group_meter(const FlowTable& table, const Flow& flow, const auto& visit) {
  const auto visit_scope = [&](config::Scope scope) {
    if (const auto& meter = table.group_of(flow, scope).meter) visit(*meter);
  };
  if (flow.counts_for_system()) visit_scope(config::Scope::system);
  if (flow.device == kNoSlot) return;
  visit_scope(config::Scope::device);
  visit_scope(config::Scope::account);
}

template <typename Meter>
std::unique_ptr<Meter> meter_with(const CountSeries& counted, limits::Tally::Pool& pool) {
  auto meter = std::make_unique<Meter>();
  if (counted.local != nullptr) meter->counted.copy(*counted.local, pool);
  return meter;
}

}  // namespace

SenderReading FlowTable::read(const Sender& sender) const {
  if (sender.meter) return SenderReading::of(*sender.meter);
  const Flow& flow = flows_[sender.flows];
  return {.counted = {flow.counts_for_source() ? &flow.meter.counted : nullptr}};
}

SenderReading FlowTable::read(const Source& source) const {
  if (source.meter) return SenderReading::of(*source.meter);
  return {.counted = {read(senders_[source.senders]).counted.local}};
}

GroupReading FlowTable::read(const Group& group) const {
  if (group.meter) return GroupReading::of(*group.meter);
  const Flow& flow = flows_[group.flows];
  return {{&flow.meter.counted}, {flow.verified ? &flow.meter.counted : nullptr}};
}

SenderReading FlowTable::read_source(const Flow& flow) const {
  const Sender& sender = senders_[flow.sender];
  return flow.verified ? read(sender) : read(sources_[sender.source]);
}

limits::Bins FlowTable::share_of(const Source& source, config::Scope scope,
                                 const Flow& like) const {
  limits::Bins sum{};
  int steps = 256;
  const auto add_if_alike = [&](const Flow& flow) {
    if (share_group(flow, like, scope)) limits::add_to(sum, flow.meter.counted.bins(tick()));
    return --steps > 0;
  };
  walk(senders_, &Sender::in_source, source.senders, [&](const Sender& sender) {
    walk(flows_, &Flow::in_sender, sender.flows, add_if_alike);
    return steps > 0;
  });
  return sum;
}

SenderMeter& FlowTable::meter_of(Sender& sender) {
  if (!sender.meter) {
    sender.meter = meter_with<SenderMeter>(read(sender).counted, pool_);
    flows_[sender.flows].lone = false;
  }
  return *sender.meter;
}

SenderMeter& FlowTable::meter_of(Source& source) {
  if (!source.meter) {
    source.meter = meter_with<SenderMeter>(read(source).counted, pool_);
    flows_[senders_[source.senders].flows].lone = false;
  }
  return *source.meter;
}

GroupMeter& FlowTable::meter_of(Group& group) {
  if (!group.meter) {
    const GroupReading part = read(group);
    group.meter = meter_with<GroupMeter>(part.counted, pool_);
    if (part.verified.local != nullptr)
      made(group.meter->verified).copy(*part.verified.local, pool_);
  }
  return *group.meter;
}

void FlowTable::add_to_groups(const Flow& flow, const limits::Bins& bins) {
  for_each_group_meter(*this, flow, [&](GroupMeter& meter) {
    meter.counted.add(tick(), bins, pool_);
    if (flow.verified) meter.verified->add(tick(), bins, pool_);
  });
}

void FlowTable::take_from_groups(const Flow& flow, const limits::Bins& bins) {
  for_each_group_meter(*this, flow, [&](GroupMeter& meter) {
    meter.counted.subtract(tick(), bins);
    if (flow.verified) meter.verified->subtract(tick(), bins);
  });
}

// Each phone's device has two flows for a moment, as it becomes verified.
void FlowTable::drop_needless_meter(Group& group) {
  if (group.meter->remote) return;
  std::unique_ptr<GroupMeter> meter = std::move(group.meter);
  const GroupReading kept = GroupReading::of(*meter);
  const GroupReading part = read(group);
  if (kept.counted.local_bins(tick()) != part.counted.local_bins(tick()) ||
      kept.verified.local_bins(tick()) != part.verified.local_bins(tick())) {
    group.meter = std::move(meter);
  }
}

}  // namespace sipsieve::policy
