#pragma once

#include <string>
#include <vector>

#include "firewall/nft/netlink.hpp"

namespace sipsieve::firewall {

// What other programs have done to the table.
struct Damage {
  std::vector<Element> elements;  // added or deleted
  bool anything = false;          // more than those may be wrong
  bool certain = false;           // else news was lost, and may have been of other tables
  std::string program;            // where the kernel has said so yet

  bool empty() const { return elements.empty() && !anything; }
};

// Listens to the kernel's news of nftables.
class RulesetMonitor {
 public:
  // Changes made through the socket with this port id are not news.
  static Result<RulesetMonitor> open(std::uint32_t own_port_id);

  int fd() const { return netlink_.fd(); }

  // Reads a bounded part of the news, and reports once none is left.
  Damage read();
  // There is something to report, though `fd` may have nothing more to read.
  bool unfinished() const { return !damage_.empty(); }

 private:
  explicit RulesetMonitor(Netlink netlink) : netlink_(std::move(netlink)) {}
  void note(const nlmsghdr& message);

  Netlink netlink_;
  Damage damage_;
  int busy_reads_ = 0;
};

}  // namespace sipsieve::firewall
