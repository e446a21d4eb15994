#include "firewall/nft/claim.hpp"

#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_log.h>

#include "sipsieve/base/log.hpp"

namespace sipsieve::firewall {
namespace {

// A log group has what a lock file and an abstract socket each lack in part: it belongs to the
// network namespace, dies with its holder, and cannot be taken without CAP_NET_ADMIN.
constexpr std::uint16_t kLockGroup = 55'060;

std::error_code reach_nftables(Netlink& netlink) {
  Messages request;
  request.add_netfilter(NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETGEN, 0, AF_UNSPEC);
  return netlink.exchange(request);
}

std::error_code bind_lock_group(Netlink& netlink) {
  Messages request;
  const nfulnl_msg_config_cmd bind{NFULNL_CFG_CMD_BIND};
  mnl_attr_put(
      request.add_netfilter(NFNL_SUBSYS_ULOG << 8 | NFULNL_MSG_CONFIG, 0, AF_UNSPEC, kLockGroup),
      NFULA_CFG_CMD, sizeof bind, &bind);
  return netlink.exchange(request);
}

}  // namespace

Result<Netlink> claim_table() {
  auto netlink = Netlink::open(NETLINK_NETFILTER);
  if (!netlink) return netlink;
  if (const auto error = reach_nftables(*netlink)) {
    if (error != std::errc::operation_not_permitted) {
      return failure("cannot reach nftables ({}): load the nf_tables module", error.message());
    }
    return failure(
        "nftables needs CAP_NET_ADMIN: run as root, or start the service with "
        "`systemctl start sipsieve`");
  }
  const auto error = bind_lock_group(*netlink);
  if (error == std::errc::operation_not_permitted || error == std::errc::device_or_resource_busy) {
    return failure(
        "another sipsieve daemon is already running and has the table inet sipsieve: "
        "stop it first");
  }
  if (error) {
    log::warning("a second daemon would not be noticed ({}): load the nfnetlink_log module",
                 error.message());
  }
  return netlink;
}

}  // namespace sipsieve::firewall
