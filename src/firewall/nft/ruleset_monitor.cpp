#include "firewall/nft/ruleset_monitor.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
// The kernel's headers must follow the C library's.
#include <linux/filter.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include <cerrno>
#include <cstddef>
#include <utility>

#include "firewall/nft/ruleset.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::firewall {
namespace {

constexpr int kDatagramsAtOnce = 8;
constexpr int kMostBusyReads = 64;                 // a busy neighbour must not put off a repair
constexpr std::size_t kMostElementsRepaired = 64;  // one by one, in the queue of verdicts

// Without this, a long list of our own would overrun the socket. A datagram holds the notifications
// of one transaction, so its first header speaks for all of it.
bool ignore_sender(int fd, std::uint32_t port_id) {
  std::array<sock_filter, 4> code{{
      {BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(nlmsghdr, nlmsg_pid)},
      {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, htonl(port_id)},
      {BPF_RET | BPF_K, 0, 0, 0},
      {BPF_RET | BPF_K, 0, 0, ~0U},
  }};
  const sock_fprog program{code.size(), code.data()};
  return ::setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

}  // namespace

Result<RulesetMonitor> RulesetMonitor::open(std::uint32_t own_port_id) {
  auto netlink = Netlink::open(NETLINK_NETFILTER);
  if (!netlink) return std::unexpected(netlink.error());
  const int group = NFNLGRP_NFTABLES;
  if (!ignore_sender(netlink->fd(), own_port_id) ||
      ::setsockopt(netlink->fd(), SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group, sizeof group) != 0) {
    return failure("cannot watch nftables: {}", std::generic_category().message(errno));
  }
  return RulesetMonitor{std::move(*netlink)};
}

ForeignChanges RulesetMonitor::read() {
  for (int i = 0; i < kDatagramsAtOnce; ++i) {
    const auto error = netlink_.receive([this](const nlmsghdr& message) { note(message); });
    if (error == std::errc::operation_would_block) {
      busy_reads_ = kMostBusyReads;
      break;
    }
    if (error) changes_.anything = true;
  }
  if (++busy_reads_ < kMostBusyReads) return {};
  busy_reads_ = 0;
  return std::exchange(changes_, {});
}

void RulesetMonitor::note(const nlmsghdr& message) {
  const Attributes attributes{message};
  const int command = NFNL_MSG_TYPE(message.nlmsg_type);
  if (command == NFT_MSG_NEWGEN) {
    if (changes_.certain && changes_.program.empty()) {
      changes_.program = printable(attributes[NFTA_GEN_PROC_NAME].text());
    }
    return;
  }
  if (attributes[NFTA_TABLE_NAME].text() != kTableName ||
      static_cast<const nfgenmsg*>(mnl_nlmsg_get_payload(&message))->nfgen_family != NFPROTO_INET) {
    return;
  }
  changes_.certain = true;
  const std::size_t before = changes_.elements.size();
  if (before < kMostElementsRepaired &&
      (command == NFT_MSG_NEWSETELEM || command == NFT_MSG_DELSETELEM)) {
    for_each_element(
        message, [&](const Element& element, Attributes) { changes_.elements.push_back(element); });
  }
  if (changes_.elements.size() == before) changes_.anything = true;
}

}  // namespace sipsieve::firewall
