#include "firewall/connections.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
// The kernel's headers must follow the C library's.
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>

#include <algorithm>

namespace sipsieve::firewall {
namespace {

constexpr std::uint32_t kConnectedStates = 1U << TCP_ESTABLISHED | 1U << TCP_CLOSE_WAIT |
                                           1U << TCP_FIN_WAIT1 | 1U << TCP_CLOSING |
                                           1U << TCP_LAST_ACK;

void add_socket_request(Messages& messages, std::uint16_t type, std::uint16_t flags,
                        std::uint8_t family, const inet_diag_sockid& id) {
  const inet_diag_req_v2 request{family, IPPROTO_TCP, 0, 0, kConnectedStates, id};
  std::memcpy(mnl_nlmsg_put_extra_header(messages.add(type, flags), sizeof request), &request,
              sizeof request);
}

net::Endpoint peer_of(const inet_diag_msg& socket) {
  return {socket.idiag_family == AF_INET ? net::Address::from_v4_bytes(socket.id.idiag_dst)
                                         : net::Address::from_v6_bytes(socket.id.idiag_dst),
          ntohs(socket.id.idiag_dport), net::Transport::tcp};
}

}  // namespace

Result<std::size_t> close_connections(Netlink& sock_diag, std::span<const std::uint16_t> ports,
                                      const std::function<bool(const net::Endpoint&)>& is_blocked) {
  std::vector<inet_diag_msg> sockets;
  Messages request;
  for (const std::uint8_t family : {AF_INET, AF_INET6}) {
    request.clear();
    add_socket_request(request, SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, family, {});
    const auto error = sock_diag.exchange(request, [&](const nlmsghdr& reply) {
      const auto& socket = *static_cast<const inet_diag_msg*>(mnl_nlmsg_get_payload(&reply));
      if (std::ranges::count(ports, ntohs(socket.id.idiag_sport)) > 0 &&
          is_blocked(peer_of(socket))) {
        sockets.push_back(socket);
      }
    });
    if (error) return failure("cannot list TCP connections: {}", error.message());
  }

  std::size_t closed = 0;
  for (const inet_diag_msg& socket : sockets) {
    request.clear();
    add_socket_request(request, SOCK_DESTROY, 0, socket.idiag_family, socket.id);
    const auto error = sock_diag.exchange(request);
    // Any other error means that it has closed meanwhile.
    if (error == std::errc::operation_not_supported ||
        error == std::errc::operation_not_permitted) {
      return failure("cannot close a blocked sender's connection: {}", error.message());
    }
    if (!error) ++closed;
  }
  return closed;
}

}  // namespace sipsieve::firewall
