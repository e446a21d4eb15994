#pragma once

#include <string>
#include <vector>

#include "firewall/nft/netlink.hpp"

namespace sipsieve::firewall {

// What other programs have done to the table.
struct ForeignChanges {
  std::vector<Element> elements;  // added or deleted
  bool anything = false;          // more than those may be wrong
  bool certain = false;           // else notifications were lost, and may have been of other tables
  std::string program;            // where the kernel has said so yet

  bool empty() const { return elements.empty() && !anything; }
};

// Listens to the kernel's notifications of nftables.
class RulesetMonitor {
 public:
  // Changes made through the socket with this port id are not reported.
  static Result<RulesetMonitor> open(std::uint32_t own_port_id);

  int fd() const { return netlink_.fd(); }

  // Reads a bounded part of the notifications, and reports once none is left.
  ForeignChanges read();
  // There is something to report, though `fd` may have nothing more to read.
  bool unfinished() const { return !changes_.empty(); }

 private:
  explicit RulesetMonitor(Netlink netlink) : netlink_(std::move(netlink)) {}
  void note(const nlmsghdr& message);

  Netlink netlink_;
  ForeignChanges changes_;
  int busy_reads_ = 0;
};

}  // namespace sipsieve::firewall
