#include "policy/counting/flow_table.hpp"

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

Name name_to_keep(const config::Account* account, std::string_view user, std::string_view realm,
                  const Name* held = nullptr) {
  if (account != nullptr || user.size() + realm.size() <= kStrangerNameBytes) {
    return held != nullptr ? *held : Name{user, realm};
  }
  return {abridged(user, kStrangerNameBytes / 2), abridged(realm, kStrangerNameBytes)};
}

}  // namespace

FlowTable::FlowTable(const config::Snapshot& snapshot, const Ids& ids)
    : ids_(ids),
      pool_(wide_cap(snapshot.settings().caps.senders)),
      flows_(snapshot.settings().caps.senders),
      senders_(flows_.cap()),
      sources_(flows_.cap()),
      devices_(flows_.cap()),
      accounts_(flows_.cap()),
      remote_shares_(flows_.cap() / 16 + 16) {
  system_.meter = std::make_unique<GroupMeter>();
  made(system_.meter->verified);
  configure(snapshot);
}

void FlowTable::configure(const config::Snapshot& snapshot) {
  snapshot_ = &snapshot;
  source_limits_ = snapshot.system_limits(config::Scope::source);
  system_.limits = snapshot.system_limits(config::Scope::system);
  ++generation_;
}

Flow& FlowTable::flow_of(const Attribution& sender) {
  Flow* flow = flows_.find(flow_id(sender));
  if (flow == nullptr) return add_flow(sender);
  if (flow->heat < kMostHeat) ++flow->heat;
  if (flow->generation != generation_ && sender.has_device()) {
    resolve(*flow, sender);
  }
  return *flow;
}

const Group& FlowTable::group_of(const Flow& flow, config::Scope scope) const {
  if (scope == config::Scope::system) return system_;
  return scope == config::Scope::device ? devices_[flow.device] : accounts_[flow.account];
}

std::uint64_t FlowTable::account_id(std::string_view realm) const {
  return account_id(snapshot_->find_account(realm), realm);
}

std::uint64_t FlowTable::account_id(const config::Account* account, std::string_view realm) const {
  return account != nullptr ? ids_.text(account->id, 1) : ids_.text(realm);
}

std::string FlowTable::account_name(const Group& account) const {
  const config::Account* document = snapshot_->find_account(account.name.realm());
  return document != nullptr ? "account:" + document->id
                             : "realm:" + std::string{account.name.realm()};
}

std::uint32_t FlowTable::remote_share(const Source& source, const Group& group,
                                      std::size_t index) const {
  const RemoteShare* share =
      remote_shares_.empty() ? nullptr : remote_shares_.find(share_id(source, group));
  return share != nullptr ? share->tally.count(tick(), index) : 0;
}

std::uint64_t FlowTable::flow_id(const Attribution& sender) {
  // In the low bits, so that prefetching need not know them.
  const unsigned flags = (sender.is_verified() ? 4U : 0U) | std::to_underlying(sender.kind);
  return (combine(sender.endpoint_id, sender.device_id) & ~std::uint64_t{7}) | flags;
}

Sender* FlowTable::find_sender(std::uint64_t endpoint_id, bool verified) const {
  return senders_.find(sender_id(endpoint_id, verified));
}

Flow& FlowTable::add_flow(const Attribution& who) {
  if (flows_.full()) evict();
  Flow& flow = flows_.add(flow_id(who));
  flow.kind = who.kind;
  flow.verified = who.is_verified();
  Sender* sender = find_sender(who.endpoint_id, who.is_verified());
  if (sender == nullptr) {
    sender = &add_sender(who);
    flow.lone = who.is_verified() || !sources_[sender->source].meter;
  } else {
    meter_of(*sender);
  }
  flow.sender = senders_.slot_of(*sender);
  push_front(flows_, &Flow::in_sender, sender->flows, flow);
  if (!who.has_device()) return flow;

  Group* device = devices_.find(who.device_id);
  if (device == nullptr) device = &devices_.add(who.device_id);
  flow.device = devices_.slot_of(*device);
  join(*device, &Flow::in_device, flow);
  resolve(flow, who);
  return flow;
}

Sender& FlowTable::add_sender(const Attribution& who) {
  Sender& sender = senders_.add(sender_id(who.endpoint_id, who.is_verified()));
  sender.endpoint = who.endpoint;
  if (who.is_verified()) return sender;
  Source* source = sources_.find(who.address_id);
  if (source == nullptr) {
    source = &sources_.add(who.address_id);
  } else {
    meter_of(*source);
  }
  source->address = who.address;
  sender.source = sources_.slot_of(*source);
  push_front(senders_, &Sender::in_source, source->senders, sender);
  return sender;
}

// Looks the flow's documents up: when it is new, and at its first message after each reload.
void FlowTable::resolve(Flow& flow, const Attribution& who) {
  const std::string_view user = who.user;
  const std::string_view realm = who.realm;
  const config::Account* account = snapshot_->find_account(realm);
  const config::Device* device = account != nullptr ? account->find_device(user) : nullptr;
  flow.generation = generation_;
  flow.guarded = (account != nullptr && account->access_list.has_value()) ||
                 (device != nullptr && device->access_list.has_value());
  devices_[flow.device].limits =
      who.provider ? config::Limits{} : snapshot_->limits(config::Scope::device, account, device);
  devices_[flow.device].name = name_to_keep(account, user, realm, who.name);

  const std::uint64_t id = account_id(account, realm);
  if (flow.account == kNoSlot || accounts_[flow.account].id != id) {
    // A realm that changed hands takes its counts along.
    const bool moves = flow.account != kNoSlot;
    if (moves) {
      take_from_groups(flow, flow.meter.counted.bins(tick()));
      leave(accounts_, flow.account, &Flow::in_account, flow);
    }
    Group* group = accounts_.find(id);
    if (group == nullptr) {
      group = &accounts_.add(id);
      group->name = name_to_keep(account, {}, realm);
    }
    flow.account = accounts_.slot_of(*group);
    join(*group, &Flow::in_account, flow);
    if (moves) add_to_groups(flow, flow.meter.counted.bins(tick()));
  }
  accounts_[flow.account].limits = snapshot_->limits(config::Scope::account, account, device);
}

void FlowTable::join(Group& group, Link Flow::* link, Flow& flow) {
  if (group.flows != kNoSlot) {
    GroupMeter& meter = meter_of(group);
    if (flow.verified) made(meter.verified);
  }
  push_front(flows_, link, group.flows, flow);
}

void FlowTable::leave(Table<Group>& groups, Slot slot, Link Flow::* link, Flow& flow) {
  Group& group = groups[slot];
  take_out(flows_, link, group.flows, flow);
  if (group.flows == kNoSlot) {
    groups.remove(group);
  } else if ((flows_[group.flows].*link).next == kNoSlot) {
    drop_needless_meter(group);
  }
}

// What the flow sent stays in the sums that outlive it, and slides out of them.
void FlowTable::remove_flow(Flow& flow) {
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
void FlowTable::evict() {
  constexpr int kMostSpared = 64;
  Flow* victim = &flows_.next_victim();
  for (int spared = 0; victim->heat > 0 && spared < kMostSpared; ++spared) {
    --victim->heat;
    victim = &flows_.next_victim();
  }
  if (!victim->meter.counted.empty(tick())) ++evictions_;
  remove_flow(*victim);
}

void FlowTable::sweep() {
  flows_.sweep(kTicksToSweepFlows, [this](Flow& flow) {
    if (flow.meter.withdrawn && flow.meter.withdrawn->empty(tick())) flow.meter.withdrawn.reset();
    if (flow.meter.counted.empty(tick()) && !flow.meter.withdrawn && !flow.queued)
      remove_flow(flow);
  });
}

}  // namespace sipsieve::policy
