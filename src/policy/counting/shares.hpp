#pragma once

#include <optional>

#include "policy/counting/flow_table.hpp"
#include "policy/counting/shared_counts.hpp"

namespace sipsieve::policy {

// Moves what a sender has sent out of and between sums, and has the other nodes told.
class Shares {
 public:
  Shares(FlowTable& table, SharedCounts& cluster, const Ids& ids)
      : table_(table), cluster_(cluster), ids_(ids) {}

  // Takes an offender's share out of every counter that it shares with others.
  void withdraw(const Target& offender);
  // This endpoint has just become verified as this device: moves what it sent before.
  void verify(const Attribution& verified);
  // Clears the counts of these endpoints.
  void forget(const net::Prefix& addresses, std::optional<std::uint16_t> port);

 private:
  void withdraw_flows(Sender& sender);
  void set_aside(SenderMeter& meter, const limits::Bins& bins);
  void move_flow(Flow& from, const Attribution& to);

  FlowTable& table_;
  SharedCounts& cluster_;
  Ids ids_;
};

}  // namespace sipsieve::policy
