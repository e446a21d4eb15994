#pragma once

#include <cstdint>
#include <optional>

#include "policy/counting/records.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::policy {

// The sliding counts of every device, account and source and of the system, and who sent what of
// each. It counts; the judge decides.
class Counters {
 public:
  // Told of each flow whose counts changed other than by count().
  class Watcher {
   public:
    virtual ~Watcher() = default;
    virtual void changed(Flow& flow) = 0;
    // The same, of a flow that is removed right after.
    virtual void leaving(const Flow& flow) = 0;
  };

  Counters(const config::Snapshot& snapshot, const Ids& ids);

  void configure(const config::Snapshot& snapshot);
  void watch(Watcher& watcher) { watcher_ = &watcher; }
  // Moves time on, and forgets some flows that have nothing left in any window.
  void advance(Instant now) {
    if (ticker_.advance(now)) sweep();
  }

  // Makes the flow if it is new, and evicts a quiet one if there is no room. Valid until the next.
  Flow& flow_of(const Attribution& charge);
  // Counts one message. False if it is certain that no limit was broken.
  bool count(Flow& flow, config::Counter counter);
  void uncount(Flow& flow, config::Counter counter);

  // Takes an offender's share out of every counter that it shares with others.
  void withdraw(const Target& offender);
  // The endpoint of `charge` was verified as its device: moves what it sent before.
  void verify(const Attribution& charge);
  // Clears the counts of these endpoints.
  void forget(const net::Prefix& addresses, std::optional<std::uint16_t> port);

  // The steps that bring the records of a message into the cache before it is counted.
  void prefetch_index(const ParsedMessage& arrival) const {
    flows_.prefetch_index(flow_hash(arrival.endpoint_id, arrival.device_id));
  }
  Slot prefetch_flow(const ParsedMessage& arrival) const;
  void prefetch_sums(Slot flow) const;
  void prefetch_meters(Slot flow) const;
  void prefetch_wide_bins(Slot flow) const;

  limits::Tick tick() const { return ticker_.tick(); }
  const limits::Ticker& ticker() const { return ticker_; }
  limits::Tally::Pool& pool() { return pool_; }
  const Table<Flow>& flows() const { return flows_; }
  const Table<Sender>& senders() const { return senders_; }
  const Table<Source>& sources() const { return sources_; }
  const Table<Group>& devices() const { return devices_; }
  const Table<Group>& accounts() const { return accounts_; }
  Table<RemoteShare>& remote_shares() { return remote_shares_; }
  std::uint64_t share_id(const Source& source, const Group& group) const {
    return ids_.pair(source.id, group.id);
  }
  std::uint32_t remote_share(const Source& source, const Group& group, std::size_t index) const;
  const Group& system() const { return system_; }
  Group& system() { return system_; }
  const config::Limits& source_limits() const { return source_limits_; }
  static Reading read(const Flow& flow) { return Reading::of(flow.meter); }
  Reading read(const Sender& sender) const;
  Reading read(const Source& source) const;
  Reading read(const Group& group) const;
  // What counts against the flow's `source` budget.
  Reading read_source(const Flow& flow) const;
  // These give a sum a meter if it has none, for when it is about to differ from its one part.
  static Meter& meter_of(Flow& flow) { return flow.meter; }
  Meter& meter_of(Sender& sender);
  Meter& meter_of(Source& source);
  Meter& meter_of(Group& group);

  std::uint64_t account_id(std::string_view realm) const;
  // Alike on every node, whichever of its realms each saw first.
  std::string account_name(const Group& account) const;
  TableUse use() const { return {flows_.size(), flows_.cap(), evictions_}; }

 private:
  std::uint64_t flow_hash(std::uint64_t endpoint_id, std::uint64_t device_id) const {
    return ids_.pair(endpoint_id, device_id);
  }
  std::uint64_t flow_id(const Attribution& charge) const;
  std::uint64_t account_id(const config::Account* account, std::string_view realm) const;
  Sender* find_sender(std::uint64_t endpoint_id, bool verified) const;

  Flow& add_flow(const Attribution& charge);
  Sender& add_sender(const Attribution& charge);
  void join(Group& group, Link Flow::* link, Flow& flow);
  void resolve(Flow& flow, const Attribution& charge);
  void remove_flow(Flow& flow);
  void leave(Table<Group>& groups, Slot slot, Link Flow::* link, Flow& flow);
  std::unique_ptr<Meter> copy_of(const Reading& reading);
  void drop_needless_meter(Group& group);
  void evict();
  void sweep();

  void add_to_groups(const Flow& flow, const limits::Bins& bins);
  void take_from_groups(const Flow& flow, const limits::Bins& bins);
  void take_from_source(const Flow& flow, const limits::Bins& bins);
  void withdraw_flows(Sender& sender);
  void set_aside(Meter& meter, const limits::Bins& bins);
  void move_flow(Flow& from, const Attribution& to);
  void tell_watcher(Flow& flow);

  const config::Snapshot* snapshot_ = nullptr;
  Ids ids_;
  config::Limits source_limits_;
  int ipv6_prefix_ = 0;
  std::uint16_t generation_ = 0;
  limits::Ticker ticker_;
  Watcher* watcher_ = nullptr;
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

}  // namespace sipsieve::policy
