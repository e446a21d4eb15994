// The part of Counters that reads sums, and gives them meters when they need their own.
#include "policy/counting/counters.hpp"

namespace sipsieve::policy {

Reading Counters::read(const Sender& sender) const {
  if (sender.meter) return Reading::of(*sender.meter);
  const Flow& flow = flows_[sender.flows];
  return {.main = flow.counts_for_source() ? &flow.meter.main : nullptr};
}

Reading Counters::read(const Source& source) const {
  if (source.meter) return Reading::of(*source.meter);
  return {.main = read(senders_[source.senders]).main};
}

Reading Counters::read(const Group& group) const {
  if (group.meter) return Reading::of(*group.meter);
  const Flow& flow = flows_[group.flows];
  return {.main = &flow.meter.main, .side = flow.verified ? &flow.meter.main : nullptr};
}

Reading Counters::read_source(const Flow& flow) const {
  const Sender& sender = senders_[flow.sender];
  return flow.verified ? read(sender) : read(sources_[sender.source]);
}

Meter& Counters::meter_of(Sender& sender) {
  if (!sender.meter) {
    sender.meter = copy_of(read(sender));
    flows_[sender.flows].lone = false;
  }
  return *sender.meter;
}

Meter& Counters::meter_of(Source& source) {
  if (!source.meter) {
    source.meter = copy_of(read(source));
    flows_[senders_[source.senders].flows].lone = false;
  }
  return *source.meter;
}

Meter& Counters::meter_of(Group& group) {
  if (!group.meter) group.meter = copy_of(read(group));
  return *group.meter;
}

std::unique_ptr<Meter> Counters::copy_of(const Reading& reading) {
  auto meter = std::make_unique<Meter>();
  if (reading.main != nullptr) meter->main.copy(*reading.main, pool_);
  if (reading.side != nullptr) meter->make_side().copy(*reading.side, pool_);
  return meter;
}

// Each phone's device has two flows for a moment, as it becomes verified.
void Counters::drop_needless_meter(Group& group) {
  if (group.meter->remote) return;
  std::unique_ptr<Meter> meter = std::move(group.meter);
  const Reading kept = Reading::of(*meter);
  const Reading part = read(group);
  if (kept.main_bins(tick()) != part.main_bins(tick()) ||
      kept.side_bins(tick()) != part.side_bins(tick())) {
    group.meter = std::move(meter);
  }
}

}  // namespace sipsieve::policy
