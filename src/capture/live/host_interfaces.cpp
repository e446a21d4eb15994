#include "capture/live/host_interfaces.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>

namespace sipsieve::capture {
namespace {

struct Dump {
  std::vector<Interface> interfaces;
  std::vector<net::Prefix> addresses{net::Prefix::of(net::Address::v4(0x7f00'0000), 104)};
};

const nlattr* find_attribute(const nlmsghdr* message, std::size_t header_size, int type) {
  const auto* attribute = static_cast<nlattr*>(mnl_nlmsg_get_payload_offset(message, header_size));
  const auto* const end = static_cast<char*>(mnl_nlmsg_get_payload_tail(message));
  for (; mnl_attr_ok(attribute, static_cast<int>(end - reinterpret_cast<const char*>(attribute)));
       attribute = mnl_attr_next(attribute)) {
    if (mnl_attr_get_type(attribute) == type) return attribute;
  }
  return nullptr;
}

int read_link(const nlmsghdr* message, void* dump) {
  const auto* link = static_cast<ifinfomsg*>(mnl_nlmsg_get_payload(message));
  if (const nlattr* name = find_attribute(message, sizeof *link, IFLA_IFNAME)) {
    static_cast<Dump*>(dump)->interfaces.push_back(
        {.index = static_cast<std::uint32_t>(link->ifi_index),
         .name = mnl_attr_get_str(name),
         .up = (link->ifi_flags & IFF_UP) != 0,
         .enslaved = find_attribute(message, sizeof *link, IFLA_MASTER) != nullptr});
  }
  return MNL_CB_OK;
}

int read_address(const nlmsghdr* message, void* data) {
  Dump& dump = *static_cast<Dump*>(data);
  const auto* entry = static_cast<ifaddrmsg*>(mnl_nlmsg_get_payload(message));
  // On a point-to-point link IFA_ADDRESS is the other end.
  const nlattr* local = find_attribute(message, sizeof *entry, IFA_LOCAL);
  if (local == nullptr) local = find_attribute(message, sizeof *entry, IFA_ADDRESS);
  const bool v4 = entry->ifa_family == AF_INET;
  if (local == nullptr || (!v4 && entry->ifa_family != AF_INET6)) return MNL_CB_OK;
  const void* bytes = mnl_attr_get_payload(local);
  dump.addresses.push_back(net::Prefix::of(v4 ? net::Address::from_v4_bytes(bytes)
                                              : net::Address::from_v6_bytes(bytes)));
  const auto owner = std::ranges::find(dump.interfaces, entry->ifa_index, &Interface::index);
  if (owner != dump.interfaces.end()) owner->addressed |= v4 || entry->ifa_scope != RT_SCOPE_LINK;
  return MNL_CB_OK;
}

bool run_dump(std::uint16_t type, std::size_t header_size, mnl_cb_t read, Dump& dump) {
  const std::unique_ptr<mnl_socket, decltype(&mnl_socket_close)> socket{
      mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC), mnl_socket_close};
  if (!socket) return false;
  std::vector<char> buffer(65536);
  nlmsghdr* request = mnl_nlmsg_put_header(buffer.data());
  request->nlmsg_type = type;
  request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
  mnl_nlmsg_put_extra_header(request, header_size);
  if (mnl_socket_sendto(socket.get(), request, request->nlmsg_len) < 0) return false;
  int status = MNL_CB_OK;
  while (status == MNL_CB_OK) {
    const ssize_t size = mnl_socket_recvfrom(socket.get(), buffer.data(), buffer.size());
    status = size <= 0 ? MNL_CB_ERROR : mnl_cb_run(buffer.data(), size, 0, 0, read, &dump);
  }
  return status == MNL_CB_STOP;
}

}  // namespace

const Interface* HostInterfaces::find(std::uint32_t index) const {
  const auto found = std::ranges::lower_bound(interfaces, index, {}, &Interface::index);
  return found != interfaces.end() && found->index == index ? &*found : nullptr;
}

const Interface* HostInterfaces::find(std::string_view name) const {
  const auto found = std::ranges::find(interfaces, name, &Interface::name);
  return found != interfaces.end() ? &*found : nullptr;
}

Result<HostInterfaces> read_host() {
  // A change in the middle of a dump interrupts it.
  for (int tries = 0; tries < 10; ++tries) {
    Dump dump;
    if (run_dump(RTM_GETLINK, sizeof(ifinfomsg), read_link, dump) &&
        run_dump(RTM_GETADDR, sizeof(ifaddrmsg), read_address, dump)) {
      std::ranges::sort(dump.interfaces, {}, &Interface::index);
      return HostInterfaces{std::move(dump.interfaces), net::PrefixSet{std::move(dump.addresses)}};
    }
  }
  return failure("cannot list this host's interfaces: {}", std::strerror(errno));
}

}  // namespace sipsieve::capture
