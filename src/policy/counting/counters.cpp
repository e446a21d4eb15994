// Counting, and the life of the records. Moving shares between them is in shares.cpp.
#include "policy/counting/counters.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::policy {
namespace {

constexpr std::uint8_t kMostHeat = 3;
constexpr std::size_t kTicksToSweepFlows = 1200;
// Names outside every account can be forged by the million, so little of them is kept.
constexpr std::size_t kStrangerNameBytes = 64;

// Wide bins are for keys above ten messages a second, which few of a full table can be.
std::size_t wide_cap(std::size_t flows) { return flows / 4 + 4096; }

std::uint64_t sender_id(std::uint64_t endpoint_id, bool verified) {
  return verified ? endpoint_id | 1 : endpoint_id & ~std::uint64_t{1};
}

bool is_over(const limits::Tally& tally, const config::Limits& limits, std::size_t kind) {
  // No count is above the minute's total, which for most keys is below every limit.
  const auto& allowed = limits.allowed;
  const std::uint32_t least =
      std::min(std::min(allowed[kind], allowed[3 + kind]),
               std::min(allowed[limits::kTotal], allowed[3 + limits::kTotal]));
  if (tally.latest(3 + limits::kTotal) <= least) return false;
  const auto over = [&](std::size_t index) { return tally.latest(index) > allowed[index]; };
  return over(kind) || over(limits::kTotal) || over(3 + kind) || over(3 + limits::kTotal);
}

Name name_to_keep(const config::Account* account, std::string_view user, std::string_view realm,
                  const Name* held = nullptr) {
  if (account != nullptr || user.size() + realm.size() <= kStrangerNameBytes) {
    return held != nullptr ? *held : Name{user, realm};
  }
  return {abridged(user, kStrangerNameBytes / 2), abridged(realm, kStrangerNameBytes)};
}

}  // namespace

Counters::Counters(const config::Snapshot& snapshot, const Ids& ids)
    : ids_(ids),
      pool_(wide_cap(snapshot.settings().caps.senders)),
      flows_(snapshot.settings().caps.senders),
      senders_(flows_.cap()),
      sources_(flows_.cap()),
      devices_(flows_.cap()),
      accounts_(flows_.cap()),
      remote_shares_(flows_.cap() / 16 + 16) {
  system_.meter = std::make_unique<Meter>();
  system_.meter->make_side();
  configure(snapshot);
}

void Counters::configure(const config::Snapshot& snapshot) {
  snapshot_ = &snapshot;
  source_limits_ = snapshot.system_limits(config::Scope::source);
  system_.limits = snapshot.system_limits(config::Scope::system);
  ipv6_prefix_ = snapshot.settings().block.ipv6_prefix;
  ++generation_;
}

Flow& Counters::flow_of(const Attribution& charge) {
  Flow* flow = flows_.find(flow_id(charge));
  if (flow == nullptr) return add_flow(charge);
  flow->heat = std::min<std::uint8_t>(flow->heat + 1, kMostHeat);
  if (flow->generation != generation_ && charge.has_device()) {
    resolve(*flow, charge);
  }
  return *flow;
}

bool Counters::count(Flow& flow, config::Counter counter) {
  const std::size_t kind = std::to_underlying(counter);
  const limits::Tick now = tick();
  // An earlier offender may be over a limit by counts that the sums no longer hold.
  bool doubt = flow.meter.side != nullptr;
  // Returns the tally that holds the sum: that of its one part if it has no meter.
  const auto count_in = [&](Meter* meter, const limits::Tally* part) {
    if (meter == nullptr) return part;
    meter->main.add(now, kind, pool_);
    doubt |= meter->remote != nullptr;
    return &std::as_const(meter->main);
  };
  const auto count_in_group = [&](const Group& group) {
    const limits::Tally& sum = *count_in(group.meter.get(), &flow.meter.main);
    doubt |= is_over(sum, group.limits, kind);
    if (flow.verified && group.meter) group.meter->side->add(now, kind, pool_);
  };

  flow.meter.main.add(now, kind, pool_);
  if (flow.counts_for_source()) {
    const limits::Tally* sum = &flow.meter.main;
    if (!flow.lone) {
      const Sender& sender = senders_[flow.sender];
      doubt |= sender.meter && sender.meter->side;
      sum = count_in(sender.meter.get(), sum);
      if (!flow.verified) sum = count_in(sources_[sender.source].meter.get(), sum);
    }
    doubt |= is_over(*sum, source_limits_, kind);
  }
  if (flow.device != kNoSlot) {
    count_in_group(devices_[flow.device]);
    count_in_group(accounts_[flow.account]);
  }
  if (flow.counts_for_system()) count_in_group(system_);
  return doubt;
}

Slot Counters::prefetch_flow(const ParsedMessage& arrival) const {
  const Slot slot = flows_.guess(flow_hash(arrival.endpoint_id, arrival.device_id));
  if (slot != kNoSlot) {
    flows_.prefetch(slot);
  } else {
    senders_.prefetch_index(arrival.endpoint_id);
    sources_.prefetch_index(ids_.of(address_of(arrival.delivery.peer.address, ipv6_prefix_)));
    devices_.prefetch_index(arrival.device_id);
  }
  return slot;
}

void Counters::prefetch_sums(Slot flow) const {
  if (!flows_.holds(flow)) return;
  const Flow& record = flows_[flow];
  devices_.prefetch(record.device);
  accounts_.prefetch(record.account);
  if (record.lone || !record.counts_for_source()) return;
  senders_.prefetch(record.sender);
  // The source is one step further off. The two are mostly made together, and so in equal slots.
  sources_.prefetch(record.sender);
}

void Counters::prefetch_meters(Slot flow) const {
  if (!flows_.holds(flow) || flows_[flow].device == kNoSlot) return;
  if (const auto& meter = devices_[flows_[flow].device].meter) prefetch(*meter);
  if (const auto& meter = accounts_[flows_[flow].account].meter) prefetch(*meter);
}

void Counters::prefetch_wide_bins(Slot flow) const {
  if (!flows_.holds(flow) || flows_[flow].device == kNoSlot) return;
  if (const auto& meter = accounts_[flows_[flow].account].meter) meter->main.prefetch_wide_bins();
}

std::uint64_t Counters::account_id(std::string_view realm) const {
  return account_id(snapshot_->find_account(realm), realm);
}

std::uint64_t Counters::account_id(const config::Account* account, std::string_view realm) const {
  return account != nullptr ? ids_.text(account->id, 1) : ids_.text(realm);
}

std::string Counters::account_name(const Group& account) const {
  const config::Account* document = snapshot_->find_account(account.name.realm());
  return document != nullptr ? "account:" + document->id
                             : "realm:" + std::string{account.name.realm()};
}

std::uint32_t Counters::remote_share(const Source& source, const Group& group,
                                     std::size_t index) const {
  const RemoteShare* share =
      remote_shares_.empty() ? nullptr : remote_shares_.find(share_id(source, group));
  return share != nullptr ? share->tally.count(tick(), index) : 0;
}

std::uint64_t Counters::flow_id(const Attribution& charge) const {
  // In the low bits, so that prefetching need not know them.
  const unsigned standing = (charge.verified ? 4U : 0U) | std::to_underlying(charge.kind);
  return (flow_hash(charge.endpoint_id, charge.device_id) & ~std::uint64_t{7}) | standing;
}

Sender* Counters::find_sender(std::uint64_t endpoint_id, bool verified) const {
  return senders_.find(sender_id(endpoint_id, verified));
}

Flow& Counters::add_flow(const Attribution& charge) {
  if (flows_.full()) evict();
  Flow& flow = flows_.add(flow_id(charge));
  flow.kind = charge.kind;
  flow.verified = charge.verified;
  Sender* sender = find_sender(charge.endpoint_id, charge.verified);
  if (sender == nullptr) {
    sender = &add_sender(charge);
    flow.lone = charge.verified || !sources_[sender->source].meter;
  } else {
    meter_of(*sender);
  }
  flow.sender = senders_.slot_of(*sender);
  push_front(flows_, &Flow::in_sender, sender->flows, flow);
  if (!charge.has_device()) return flow;

  Group* device = devices_.find(charge.device_id);
  if (device == nullptr) device = &devices_.add(charge.device_id);
  flow.device = devices_.slot_of(*device);
  join(*device, &Flow::in_device, flow);
  resolve(flow, charge);
  return flow;
}

Sender& Counters::add_sender(const Attribution& charge) {
  Sender& sender = senders_.add(sender_id(charge.endpoint_id, charge.verified));
  sender.endpoint = charge.endpoint;
  if (charge.verified) return sender;
  const net::Prefix address = address_of(charge.endpoint.address, ipv6_prefix_);
  const std::uint64_t id = ids_.of(address);
  Source* source = sources_.find(id);
  if (source == nullptr) {
    source = &sources_.add(id);
  } else {
    meter_of(*source);
  }
  source->address = address;
  sender.source = sources_.slot_of(*source);
  push_front(senders_, &Sender::in_source, source->senders, sender);
  return sender;
}

// Looks the flow's documents up: when it is new, and at its first message after each reload.
void Counters::resolve(Flow& flow, const Attribution& charge) {
  const std::string_view user = charge.user;
  const std::string_view realm = charge.realm;
  const config::Account* account = snapshot_->find_account(realm);
  const config::Device* device = account != nullptr ? account->find_device(user) : nullptr;
  flow.generation = generation_;
  flow.guarded = (account != nullptr && account->access_list.has_value()) ||
                 (device != nullptr && device->access_list.has_value());
  devices_[flow.device].limits = snapshot_->limits(config::Scope::device, account, device);
  devices_[flow.device].name = name_to_keep(account, user, realm, charge.name);

  const std::uint64_t id = account_id(account, realm);
  if (flow.account == kNoSlot || accounts_[flow.account].id != id) {
    // A realm that changed hands takes its counts along.
    const bool moves = flow.account != kNoSlot;
    if (moves) {
      take_from_groups(flow, flow.meter.main.bins(tick()));
      leave(accounts_, flow.account, &Flow::in_account, flow);
    }
    Group* group = accounts_.find(id);
    if (group == nullptr) {
      group = &accounts_.add(id);
      group->name = name_to_keep(account, {}, realm);
    }
    flow.account = accounts_.slot_of(*group);
    join(*group, &Flow::in_account, flow);
    if (moves) add_to_groups(flow, flow.meter.main.bins(tick()));
  }
  accounts_[flow.account].limits = snapshot_->limits(config::Scope::account, account, device);
}

void Counters::join(Group& group, Link Flow::* link, Flow& flow) {
  if (group.flows != kNoSlot) {
    Meter& meter = meter_of(group);
    if (flow.verified) meter.make_side();
  }
  push_front(flows_, link, group.flows, flow);
}

void Counters::leave(Table<Group>& groups, Slot slot, Link Flow::* link, Flow& flow) {
  Group& group = groups[slot];
  take_out(flows_, link, group.flows, flow);
  if (group.flows == kNoSlot) {
    groups.remove(group);
  } else if ((flows_[group.flows].*link).next == kNoSlot) {
    drop_needless_meter(group);
  }
}

// What the flow sent stays in the sums that outlive it, and slides out of them.
void Counters::remove_flow(Flow& flow) {
  if (flow.device != kNoSlot) {
    leave(devices_, flow.device, &Flow::in_device, flow);
    leave(accounts_, flow.account, &Flow::in_account, flow);
  }
  Sender& sender = senders_[flow.sender];
  take_out(flows_, &Flow::in_sender, sender.flows, flow);
  flows_.remove(flow);
  if (sender.flows != kNoSlot) return;
  if (sender.source != kNoSlot) {
    Source& source = sources_[sender.source];
    take_out(senders_, &Sender::in_source, source.senders, sender);
    if (source.senders == kNoSlot) sources_.remove(source);
  }
  senders_.remove(sender);
}

// A forged sender is seen once and a flooder again and again, so heat keeps the flooder.
void Counters::evict() {
  constexpr int kMostSpared = 64;
  Flow* victim = &flows_.next_victim();
  for (int spared = 0; victim->heat > 0 && spared < kMostSpared; ++spared) {
    --victim->heat;
    victim = &flows_.next_victim();
  }
  if (!victim->meter.main.empty(tick())) ++evictions_;
  remove_flow(*victim);
}

void Counters::sweep() {
  flows_.sweep(kTicksToSweepFlows, [this](Flow& flow) {
    if (flow.meter.side && flow.meter.side->empty(tick())) flow.meter.side.reset();
    if (flow.meter.main.empty(tick()) && !flow.meter.side && !flow.queued) remove_flow(flow);
  });
}

}  // namespace sipsieve::policy
