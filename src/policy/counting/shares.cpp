#include "policy/counting/shares.hpp"

#include <string>
#include <utility>

#include "policy/counting/count.hpp"

namespace sipsieve::policy {

void Shares::withdraw(const Target& offender) {
  if (!offender.is_endpoint()) {
    // The source's own count stays, as an endpoint's does.
    const Source* source = table_.sources().find(ids_.of(offender.address));
    if (source == nullptr) return;
    walk(table_.senders(), &Sender::in_source, source->senders, [this](Sender& sender) {
      withdraw_flows(sender);
      return true;
    });
    return;
  }
  for (const bool verified : {false, true}) {
    Sender* sender = table_.find_sender(ids_.of(offender), verified);
    if (sender == nullptr) continue;
    withdraw_flows(*sender);
    if (verified) continue;
    const limits::Bins share = sender->meter->counted.bins(table_.tick());
    if (const auto& source = table_.sources()[sender->source].meter)
      source->counted.subtract(table_.tick(), share);
    set_aside(*sender->meter, share);
  }
}

void Shares::verify(const Attribution& verified) {
  Attribution named = verified;
  named.kind = Attribution::Kind::named;
  if (Flow* flow = table_.find_flow(named)) move_flow(*flow, verified);

  // The sender goes with its last flow.
  while (const Sender* stranger = table_.find_sender(verified.endpoint_id, false)) {
    Flow& flow = table_.flows()[stranger->flows];
    Attribution to{verified.endpoint, verified.endpoint_id, Standing::verified, flow.kind};
    std::string user;
    std::string realm;
    if (flow.device != kNoSlot) {
      const Group& device = table_.devices()[flow.device];
      to.device_id = device.id;
      to.user = user = device.name.user();
      to.realm = realm = device.name.realm();
    }
    move_flow(flow, to.device_id == verified.device_id ? verified : to);
  }
}

void Shares::forget(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  table_.senders().visit_all([&](Sender& sender) {
    if (!addresses.contains(sender.endpoint.address)) return;
    if (port && sender.endpoint.port != *port) return;
    if (sender.source != kNoSlot && table_.sources()[sender.source].meter) {
      SenderMeter& source = *table_.sources()[sender.source].meter;
      source.counted.subtract(table_.tick(), table_.read(sender).counted.local_bins(table_.tick()));
      source.remote.reset();
    }
    if (sender.meter) *sender.meter = {};
    walk(table_.flows(), &Flow::in_sender, sender.flows, [this](Flow& flow) {
      table_.take_from_groups(flow, flow.meter.counted.bins(table_.tick()));
      flow.meter = {};
      cluster_.changed(flow);
      return true;
    });
  });
  table_.remote_shares().visit_all(
      [this](RemoteShare& share) { table_.remote_shares().remove(share); });
  if (port) return;
  // What evicted flows left behind, and the rest of an IPv6 prefix whose block goes with this.
  table_.sources().visit_all([&](Source& source) {
    if (!source.address.overlaps(addresses)) return;
    if (table_.read(source).counted.count(table_.tick(), kMinuteTotal) > 0)
      table_.meter_of(source) = {};
  });
}

void Shares::withdraw_flows(Sender& sender) {
  table_.meter_of(sender);  // its own count stays
  walk(table_.flows(), &Flow::in_sender, sender.flows, [this](Flow& flow) {
    if (flow.meter.counted.empty(table_.tick())) return true;
    const limits::Bins share = flow.meter.counted.bins(table_.tick());
    table_.take_from_groups(flow, share);
    set_aside(flow.meter, share);
    cluster_.changed(flow);
    return true;
  });
}

void Shares::set_aside(SenderMeter& meter, const limits::Bins& bins) {
  meter.counted.clear();
  made(meter.withdrawn).add(table_.tick(), bins, table_.pool());
}

void Shares::move_flow(Flow& from, const Attribution& to) {
  const limits::Bins share = from.meter.counted.bins(table_.tick());
  const std::unique_ptr<limits::Tally> withdrawn = std::move(from.meter.withdrawn);
  table_.take_from_groups(from, share);
  take_from_source(table_, from, share);
  from.meter.counted.clear();
  cluster_.leaving(from);
  // Made before the old one goes, so that the sums of other nodes' counts stay.
  const bool has_room = !table_.flows().full();
  if (!has_room) table_.remove_flow(from);
  Flow& flow = table_.flow_of(to);
  if (has_room) table_.remove_flow(from);

  flow.meter.counted.add(table_.tick(), share, table_.pool());
  if (withdrawn)
    made(flow.meter.withdrawn).add(table_.tick(), withdrawn->bins(table_.tick()), table_.pool());
  const Sender& sender = table_.senders()[flow.sender];
  if (flow.counts_for_source() && sender.meter)
    sender.meter->counted.add(table_.tick(), share, table_.pool());
  table_.add_to_groups(flow, share);
  cluster_.changed(flow);
}

}  // namespace sipsieve::policy
