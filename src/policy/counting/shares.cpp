// The part of Counters that moves a sender's share out of and between sums. A sum with no meter
// follows its flow by itself.
#include <string>

#include "policy/counting/counters.hpp"

namespace sipsieve::policy {

void Counters::uncount(Flow& flow, config::Counter counter) {
  const limits::Bins message = limits::one_message(std::to_underlying(counter));
  flow.meter.main.subtract(tick(), message);
  take_from_source(flow, message);
  take_from_groups(flow, message);
}

void Counters::withdraw(const Target& offender) {
  if (!offender.is_endpoint()) {
    // The source's own count stays, as an endpoint's does.
    const Source* source = sources_.find(ids_.of(offender.address));
    if (source == nullptr) return;
    walk(senders_, &Sender::in_source, source->senders, [this](Sender& sender) {
      withdraw_flows(sender);
      return true;
    });
    return;
  }
  for (const bool verified : {false, true}) {
    Sender* sender = find_sender(ids_.of(offender), verified);
    if (sender == nullptr) continue;
    withdraw_flows(*sender);
    if (verified) continue;
    const limits::Bins share = sender->meter->main.bins(tick());
    if (const auto& source = sources_[sender->source].meter) source->main.subtract(tick(), share);
    set_aside(*sender->meter, share);
  }
}

void Counters::verify(const Attribution& charge) {
  Attribution named = charge;
  named.kind = Attribution::Kind::named;
  if (Flow* flow = flows_.find(flow_id(named))) move_flow(*flow, charge);

  // The sender goes with its last flow.
  while (const Sender* stranger = find_sender(charge.endpoint_id, false)) {
    Flow& flow = flows_[stranger->flows];
    Attribution to{charge.endpoint, charge.endpoint_id, true, flow.kind};
    std::string user;
    std::string realm;
    if (flow.device != kNoSlot) {
      const Group& device = devices_[flow.device];
      to.device_id = device.id;
      to.user = user = device.name.user();
      to.realm = realm = device.name.realm();
    }
    move_flow(flow, to.device_id == charge.device_id ? charge : to);
  }
}

void Counters::forget(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  senders_.visit_all([&](Sender& sender) {
    if (!addresses.contains(sender.endpoint.address)) return;
    if (port && sender.endpoint.port != *port) return;
    if (sender.source != kNoSlot && sources_[sender.source].meter) {
      Meter& source = *sources_[sender.source].meter;
      source.main.subtract(tick(), read(sender).main_bins(tick()));
      source.remote.reset();
    }
    if (sender.meter) *sender.meter = {};
    walk(flows_, &Flow::in_sender, sender.flows, [this](Flow& flow) {
      take_from_groups(flow, flow.meter.main.bins(tick()));
      flow.meter = {};
      tell_watcher(flow);
      return true;
    });
  });
  remote_shares_.visit_all([this](RemoteShare& share) { remote_shares_.remove(share); });
  if (port) return;
  // What evicted flows left behind, and the rest of an IPv6 prefix whose block goes with this.
  sources_.visit_all([&](Source& source) {
    if (!source.address.overlaps(addresses)) return;
    if (read(source).main_count(tick(), 3 + limits::kTotal) > 0) meter_of(source) = {};
  });
}

void Counters::add_to_groups(const Flow& flow, const limits::Bins& bins) {
  const auto add = [&](Group& group) {
    if (!group.meter) return;
    group.meter->main.add(tick(), bins, pool_);
    if (flow.verified) group.meter->side->add(tick(), bins, pool_);
  };
  if (flow.counts_for_system()) add(system_);
  if (flow.device == kNoSlot) return;
  add(devices_[flow.device]);
  add(accounts_[flow.account]);
}

void Counters::take_from_groups(const Flow& flow, const limits::Bins& bins) {
  const auto take = [&](Group& group) {
    if (!group.meter) return;
    group.meter->main.subtract(tick(), bins);
    if (flow.verified) group.meter->side->subtract(tick(), bins);
  };
  if (flow.counts_for_system()) take(system_);
  if (flow.device == kNoSlot) return;
  take(devices_[flow.device]);
  take(accounts_[flow.account]);
}

void Counters::take_from_source(const Flow& flow, const limits::Bins& bins) {
  if (!flow.counts_for_source()) return;
  const Sender& sender = senders_[flow.sender];
  if (sender.meter) sender.meter->main.subtract(tick(), bins);
  if (flow.verified) return;
  if (const auto& source = sources_[sender.source].meter) source->main.subtract(tick(), bins);
}

void Counters::withdraw_flows(Sender& sender) {
  meter_of(sender);  // its own count stays
  walk(flows_, &Flow::in_sender, sender.flows, [this](Flow& flow) {
    if (flow.meter.main.empty(tick())) return true;
    const limits::Bins share = flow.meter.main.bins(tick());
    take_from_groups(flow, share);
    set_aside(flow.meter, share);
    tell_watcher(flow);
    return true;
  });
}

void Counters::set_aside(Meter& meter, const limits::Bins& bins) {
  meter.main.clear();
  meter.make_side().add(tick(), bins, pool_);
}

void Counters::move_flow(Flow& from, const Attribution& to) {
  const limits::Bins share = from.meter.main.bins(tick());
  const std::unique_ptr<limits::Tally> withdrawn = std::move(from.meter.side);
  take_from_groups(from, share);
  take_from_source(from, share);
  from.meter.main.clear();
  if (watcher_ != nullptr) watcher_->leaving(from);
  // Made before the old one goes, so that the sums of other nodes' counts stay.
  const bool has_room = !flows_.full();
  if (!has_room) remove_flow(from);
  Flow& flow = flow_of(to);
  if (has_room) remove_flow(from);

  flow.meter.main.add(tick(), share, pool_);
  if (withdrawn) flow.meter.make_side().add(tick(), withdrawn->bins(tick()), pool_);
  const Sender& sender = senders_[flow.sender];
  if (flow.counts_for_source() && sender.meter) sender.meter->main.add(tick(), share, pool_);
  add_to_groups(flow, share);
  tell_watcher(flow);
}

void Counters::tell_watcher(Flow& flow) {
  if (watcher_ != nullptr) watcher_->changed(flow);
}

}  // namespace sipsieve::policy
