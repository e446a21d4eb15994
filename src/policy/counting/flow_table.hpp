// The sliding counts of every device, account and source and of the system, and who sent what of
// each. The records are in records.hpp.
//
// A message is counted on its flow and on every sum above that flow (count.hpp). So each sum equals
// its flows, plus what evicted flows left behind, which slides out within a minute. Because a flow
// knows its own part of each sum, an offender's part can be taken out again (shares.hpp), and a
// broken limit can be laid to the one who broke it (breach_check.hpp).
//
// This class owns the records' lives. A sum is made with its first flow and goes with its last. At
// the cap, the flow that was seen least often goes.
#pragma once

#include <cstdint>
#include <string>

#include "policy/counting/records.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/parsed_message.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::policy {

class FlowTable {
 public:
  FlowTable(const config::Snapshot& snapshot, const Ids& ids);

  void configure(const config::Snapshot& snapshot);
  // Moves time on, and forgets some flows that have nothing left in any window.
  void advance(Instant now) {
    if (ticker_.advance(now)) sweep();
  }

  // Makes the flow if it is new, and evicts a quiet one if there is no room. Valid until the next.
  Flow& flow_of(const Attribution& sender);
  Flow* find_flow(const Attribution& sender) const { return flows_.find(flow_id(sender)); }
  Sender* find_sender(std::uint64_t endpoint_id, bool verified) const;
  void remove_flow(Flow& flow);

  const Table<Flow>& flows() const { return flows_; }
  const Table<Sender>& senders() const { return senders_; }
  const Table<Source>& sources() const { return sources_; }
  const Table<Group>& devices() const { return devices_; }
  const Table<Group>& accounts() const { return accounts_; }
  const Group& system() const { return system_; }
  // The flow's device, its account, or the system.
  const Group& group_of(const Flow& flow, config::Scope scope) const;
  const config::Limits& source_limits() const { return source_limits_; }

  limits::Tick tick() const { return ticker_.tick(); }
  const limits::Ticker& ticker() const { return ticker_; }
  limits::Tally::Pool& pool() { return pool_; }

  // In prefetch.cpp: the steps that bring a message's records into the cache before it is counted.
  void prefetch_index(const ParsedMessage& parsed) const {
    if (parsed.is_from_sbc() && !parsed.grants_registration()) return;
    flows_.prefetch_index(combine(parsed.endpoint_id, parsed.device_id));
  }
  Slot prefetch_flow(const ParsedMessage& parsed) const;
  void prefetch_sums(Slot flow) const;
  void prefetch_meters(Slot flow) const;
  void prefetch_wide_bins(Slot flow) const;

  // In sums.cpp.
  static SenderReading read(const Flow& flow) { return SenderReading::of(flow.meter); }
  SenderReading read(const Sender& sender) const;
  SenderReading read(const Source& source) const;
  GroupReading read(const Group& group) const;
  // What counts against the flow's `source` budget.
  SenderReading read_source(const Flow& flow) const;
  // What this node saw the source send to the device, account or system of `like`.
  limits::Bins share_of(const Source& source, config::Scope scope, const Flow& like) const;
  // These give a sum a meter if it has none, for when it is about to differ from its one part.
  static SenderMeter& meter_of(Flow& flow) { return flow.meter; }
  SenderMeter& meter_of(Sender& sender);
  SenderMeter& meter_of(Source& source);
  GroupMeter& meter_of(Group& group);
  void add_to_groups(const Flow& flow, const limits::Bins& bins);
  void take_from_groups(const Flow& flow, const limits::Bins& bins);

  // What one source sent to one device or account through the other nodes.
  Table<RemoteShare>& remote_shares() { return remote_shares_; }
  static std::uint64_t share_id(const Source& source, const Group& group) {
    return combine(source.id, group.id);
  }
  std::uint32_t remote_share(const Source& source, const Group& group, std::size_t index) const;

  std::uint64_t account_id(std::string_view realm) const;
  // Alike on every node, whichever of its realms each saw first.
  std::string account_name(const Group& account) const;
  TableUse use() const { return {flows_.size(), flows_.cap(), evictions_}; }

 private:
  static std::uint64_t flow_id(const Attribution& sender);
  std::uint64_t account_id(const config::Account* account, std::string_view realm) const;
  Flow& add_flow(const Attribution& who);
  Sender& add_sender(const Attribution& who);
  void resolve(Flow& flow, const Attribution& who);
  void join(Group& group, Link Flow::* link, Flow& flow);
  void leave(Table<Group>& groups, Slot slot, Link Flow::* link, Flow& flow);
  void drop_needless_meter(Group& group);
  void evict();
  void sweep();

  const config::Snapshot* snapshot_ = nullptr;
  Ids ids_;
  config::Limits source_limits_;
  std::uint16_t generation_ = 0;
  limits::Ticker ticker_;
  std::uint64_t evictions_ = 0;

  limits::Tally::Pool pool_;  // before the records, which give their bins back to it
  Table<Flow> flows_;
  Table<Sender> senders_;
  Table<Source> sources_;
  Table<Group> devices_;
  Table<Group> accounts_;
  Table<RemoteShare> remote_shares_;
  Group system_;
};

// Whether two flows count in the same device, account or system.
inline bool share_group(const Flow& a, const Flow& b, config::Scope scope) {
  if (scope == config::Scope::system) return a.counts_for_system() && b.counts_for_system();
  return scope == config::Scope::device ? a.device == b.device : a.account == b.account;
}

}  // namespace sipsieve::policy
