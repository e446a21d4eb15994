#include "capture/hep/hep_listener.hpp"

#include <netinet/in.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <span>

#include "capture/hep/hep.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::size_t kMaxHepConnections = 256;
constexpr std::size_t kHepBatch = 2048;
constexpr std::size_t kHepBatchBytes = std::size_t{2} << 20;
constexpr int kHepSocketBuffer = 8 << 20;

union SocketAddress {
  sockaddr_in6 v6;
  sockaddr_in v4;
  sockaddr any;

  net::Address address() const {
    return any.sa_family == AF_INET ? net::Address::from_v4_bytes(&v4.sin_addr)
                                    : net::Address::from_v6_bytes(&v6.sin6_addr);
  }
};

bool set_option(const Fd& fd, int name, int value) {
  return setsockopt(fd.get(), SOL_SOCKET, name, &value, sizeof value) == 0;
}

Result<Fd> bind_socket(const net::Endpoint& endpoint, int type) {
  SocketAddress local{};
  const auto bytes = endpoint.address.bytes();
  if (endpoint.address.is_v4()) {
    local.v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
    std::memcpy(&local.v4.sin_addr, &bytes[12], sizeof local.v4.sin_addr);
  } else {
    local.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
    std::memcpy(&local.v6.sin6_addr, bytes.data(), bytes.size());
  }
  Fd fd{socket(local.any.sa_family, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)};
  const bool stream = type == SOCK_STREAM;
  if (!fd || !set_option(fd, SO_TIMESTAMPNS, 1) || !set_option(fd, SO_REUSEADDR, stream ? 1 : 0) ||
      bind(fd.get(), &local.any, sizeof local) != 0 ||
      (stream && listen(fd.get(), SOMAXCONN) != 0)) {
    return failure("cannot listen for HEP on {} over {} ({}): change hep.listen",
                   to_string(endpoint), stream ? "TCP" : "UDP", std::strerror(errno));
  }
  if (!stream && !set_option(fd, SO_RCVBUFFORCE, kHepSocketBuffer)) {
    set_option(fd, SO_RCVBUF, kHepSocketBuffer);
  }
  return fd;
}

struct Received {
  ssize_t size = 0;
  SocketAddress from{};
  std::chrono::nanoseconds unix_time{};
};

Received receive_stamped(const Fd& fd, std::span<char> buffer) {
  Received received;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
  iovec vector{buffer.data(), buffer.size()};
  msghdr message{.msg_name = &received.from,
                 .msg_namelen = sizeof received.from,
                 .msg_iov = &vector,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  received.size = recvmsg(fd.get(), &message, 0);
  if (received.size <= 0) return received;
  timespec time{};
  if (const cmsghdr* stamp = CMSG_FIRSTHDR(&message)) {
    std::memcpy(&time, CMSG_DATA(stamp), sizeof time);
  } else {
    clock_gettime(CLOCK_REALTIME, &time);
  }
  received.unix_time = std::chrono::seconds{time.tv_sec} + std::chrono::nanoseconds{time.tv_nsec};
  return received;
}

}  // namespace

Result<HepListener> HepListener::open(const net::Endpoint& listen, net::PrefixSet senders,
                                      int other_fd) {
  auto udp = bind_socket(listen, SOCK_DGRAM);
  if (!udp) return std::unexpected(udp.error());
  auto tcp = bind_socket(listen, SOCK_STREAM);
  if (!tcp) return std::unexpected(tcp.error());
  HepListener listener;
  listener.senders_ = std::move(senders);
  listener.udp_ = *std::move(udp);
  listener.tcp_ = *std::move(tcp);
  listener.epoll_ = Fd{epoll_create1(EPOLL_CLOEXEC)};
  if (!listener.watch(listener.udp_.get()) || !listener.watch(listener.tcp_.get()) ||
      !listener.watch(other_fd)) {
    return failure("cannot listen for HEP: {}", std::strerror(errno));
  }
  return listener;
}

void HepListener::set_senders(net::PrefixSet senders) {
  senders_ = std::move(senders);
  std::erase_if(connections_, [this](const Connection& c) { return !senders_.contains(c.sender); });
}

bool HepListener::watch(int fd) {
  epoll_event event{.events = EPOLLIN, .data = {.fd = fd}};
  return epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &event) == 0;
}

bool HepListener::admits(net::Address sender) {
  if (senders_.contains(sender)) return true;
  ++refused_;
  last_refused_ = sender;
  return false;
}

bool HepListener::has_room() const {
  return arrivals_.size() < kHepBatch && bytes_.size() < kHepBatchBytes;
}

bool HepListener::receive() {
  if (front() != nullptr) return !has_room();
  arrivals_.clear();
  bytes_.clear();
  taken_ = 0;
  std::array<epoll_event, 32> events;
  const int count = epoll_wait(epoll_.get(), events.data(), events.size(), 0);
  for (const epoll_event& event : std::span{events}.first(std::max(count, 0))) {
    const int fd = event.data.fd;
    if (fd == udp_.get()) receive_datagrams();
    if (fd == tcp_.get()) accept_connection();
    const auto connection = std::ranges::find(
        connections_, fd, [](const Connection& candidate) { return candidate.fd.get(); });
    if (connection != connections_.end() && !receive_stream(*connection)) {
      connections_.erase(connection);
    }
  }
  std::ranges::sort(arrivals_, {}, [](const Arrival& arrival) {
    return std::pair{arrival.unix_time, arrival.start};
  });
  return !has_room();
}

void HepListener::receive_datagrams() {
  // Those that are refused take time too.
  for (std::size_t count = 0; count < kHepBatch && has_room(); ++count) {
    const Received received = receive_stamped(udp_, scratch_);
    if (received.size < 0) return;
    if (!admits(received.from.address())) continue;
    keep(received.unix_time, received.from.address(),
         {scratch_.data(), static_cast<std::size_t>(received.size)});
  }
}

void HepListener::accept_connection() {
  SocketAddress from{};
  socklen_t size = sizeof from;
  Fd fd{accept4(tcp_.get(), &from.any, &size, SOCK_CLOEXEC | SOCK_NONBLOCK)};
  if (!fd || !admits(from.address()) || !watch(fd.get())) return;
  // The oldest is the likeliest to be dead, and a server that is not connects again.
  if (connections_.size() == kMaxHepConnections) connections_.erase(connections_.begin());
  connections_.push_back({std::move(fd), from.address(), {}});
}

// False when the connection is over.
bool HepListener::receive_stream(Connection& connection) {
  const Received received = receive_stamped(connection.fd, scratch_);
  if (received.size <= 0) return received.size < 0 && errno == EAGAIN;
  connection.partial.append(scratch_.data(), received.size);
  std::string_view rest = connection.partial;
  while (rest.size() >= kHepHeader) {
    const auto size = hep_size(rest);
    if (size && *size > rest.size()) break;
    // What is not HEP is passed on too, to be counted. Nothing after it can be found.
    keep(received.unix_time, connection.sender, rest.substr(0, size.value_or(kHepHeader)));
    if (!size) return false;
    rest.remove_prefix(*size);
  }
  connection.partial.erase(0, connection.partial.size() - rest.size());
  return true;
}

void HepListener::keep(std::chrono::nanoseconds unix_time, net::Address sender,
                       std::string_view bytes) {
  arrivals_.push_back({unix_time, sender, bytes_.size(), bytes.size()});
  bytes_.append(bytes);
}

std::string_view HepListener::pop() {
  const Arrival& arrival = arrivals_[taken_++];
  return std::string_view{bytes_}.substr(arrival.start, arrival.size);
}

}  // namespace sipsieve::capture
