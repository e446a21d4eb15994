// Sends one message over UDP many times, or TCP SYNs, paced or flat out. tools/rig/flooder.py runs
// it.

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>
#include <iostream>
#include <iterator>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <thread>
#include <vector>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve {
namespace {

using Stopwatch = std::chrono::steady_clock;

// A paced flood wakes no more often than this, so that waking is a small part of its cost.
using Tick = std::chrono::duration<std::int64_t, std::ratio<1, 10'000>>;

constexpr std::size_t kBatch = 64;
constexpr std::uint8_t kHops = 64;

struct FloodPlan {
  std::string message;  // each run of # becomes the datagram's serial number; SYN sends SYNs
  net::Prefix sources;
  std::uint16_t source_port = 0;  // 0: a new one each time
  net::Endpoint target;
  std::uint64_t rate = 0;  // a second; 0: flat out
  std::uint64_t count = 0;
  std::chrono::milliseconds duration{};
  bool retransmits = false;  // every other datagram is the one of half a second before
  bool fragments = false;    // first and last IPv4 fragments in turn, which never become whole

  bool sends_syns() const { return message == "SYN"; }
  std::uint64_t serial_of(std::uint64_t place) const {
    const std::uint64_t lag = rate / 2 | 1;
    return retransmits && place % 2 == 1 && place >= lag ? place - lag : place;
  }
};

net::Prefix prefix_from(const char* text) {
  const auto prefix = net::parse_prefix(text);
  if (!prefix) throw std::invalid_argument(prefix.error());
  return *prefix;
}

FloodPlan read_plan(std::span<char*> words) {
  if (words.size() != 9 && words.size() != 10) {
    throw std::invalid_argument(
        "usage: flood FILE SOURCE[/LEN] PORT TARGET PORT RATE COUNT MS [twice|fragments]");
  }
  std::ifstream file(words[1], std::ios::binary);
  if (!file) throw std::system_error(errno, std::generic_category(), words[1]);
  const net::Address target = prefix_from(words[4]).first;
  if (!prefix_from("192.0.2.0/24").contains(target) &&
      !prefix_from("2001:db8::/32").contains(target)) {
    throw std::invalid_argument("the target must be in 192.0.2.0/24 or 2001:db8::/32");
  }
  const std::string_view shape = words.size() == 10 ? words[9] : "";
  return {.message = {std::istreambuf_iterator<char>(file), {}},
          .sources = prefix_from(words[2]),
          .source_port = static_cast<std::uint16_t>(std::stoul(words[3])),
          .target = {target, static_cast<std::uint16_t>(std::stoul(words[5]))},
          .rate = std::stoull(words[6]),
          .count = std::stoull(words[7]),
          .duration = std::chrono::milliseconds(std::stoll(words[8])),
          .retransmits = shape == "twice",
          .fragments = shape == "fragments"};
}

// Multiplying by an odd number visits every address of a prefix before it repeats one.
net::Endpoint sender_of(const FloodPlan& plan, std::uint64_t serial) {
  const std::uint64_t scattered = serial * 0x9e37'79b9'7f4a'7c15U;
  const net::Address first = plan.sources.first;
  const net::Address last = plan.sources.last();
  const auto port = plan.source_port != 0 ? plan.source_port : 1024 + serial % 64'007;
  return {{first.high | (scattered & last.high), first.low | (scattered & last.low)},
          static_cast<std::uint16_t>(port)};
}

std::uint32_t sum_of_words(std::span<const char> bytes) {
  std::uint32_t sum = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    sum += static_cast<std::uint32_t>(static_cast<unsigned char>(bytes[i])) << (i % 2 == 0 ? 8 : 0);
  }
  return sum;
}

// One IP packet, rewritten in place for each serial number.
class FloodPacket {
 public:
  explicit FloodPacket(const FloodPlan& plan)
      : plan_(plan),
        protocol_(plan.sends_syns() ? IPPROTO_TCP : IPPROTO_UDP),
        transport_at_(plan.target.address.is_v4() ? sizeof(iphdr) : sizeof(ip6_hdr)),
        bytes_(plan.sends_syns()
                   ? std::string(transport_at_ + sizeof(tcphdr), '\0')
                   : std::string(transport_at_ + sizeof(udphdr), '\0') + plan.message) {
    for (std::size_t i = bytes_.size(); i-- > 0;) {
      if (bytes_[i] == '#') digits_.push_back(i);
    }
  }

  iovec numbered(std::uint64_t place) {
    const std::uint64_t serial = plan_.serial_of(place);
    write_digits(serial);
    const net::Endpoint sender = sender_of(plan_, serial);
    if (protocol_ == IPPROTO_TCP) {
      write_syn(sender.port, serial);
    } else {
      write_udp(sender.port);
    }
    if (plan_.target.address.is_v4()) {
      write_ipv4(sender.address, serial);
    } else {
      write_ipv6(sender.address);
    }
    return {bytes_.data(), bytes_.size()};
  }

 private:
  void put(std::size_t at, const auto& value) { std::memcpy(&bytes_[at], &value, sizeof value); }

  void write_digits(std::uint64_t serial) {
    std::uint64_t rest = 0;
    std::size_t previous = 0;
    for (const std::size_t at : digits_) {
      rest = at + 1 == previous ? rest / 10 : serial;
      bytes_[at] = static_cast<char>('0' + rest % 10);
      previous = at;
    }
  }

  std::uint16_t transport_size() const {
    return static_cast<std::uint16_t>(bytes_.size() - transport_at_);
  }

  void write_udp(std::uint16_t port) {
    udphdr udp{};
    udp.source = htons(port);
    udp.dest = htons(plan_.target.port);
    udp.len = htons(transport_size());
    put(transport_at_, udp);
  }

  void write_syn(std::uint16_t port, std::uint64_t serial) {
    tcphdr tcp{};
    tcp.source = htons(port);
    tcp.dest = htons(plan_.target.port);
    tcp.seq = static_cast<std::uint32_t>(serial);
    tcp.doff = sizeof tcp / 4;
    tcp.syn = 1;
    tcp.window = UINT16_MAX;
    put(transport_at_, tcp);
  }

  // The addresses are the last of the IP header, from `addresses_at`.
  void write_checksum(std::size_t addresses_at) {
    std::uint32_t sum =
        sum_of_words(std::span(bytes_).subspan(addresses_at)) + transport_size() + protocol_;
    while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
    const std::size_t at =
        protocol_ == IPPROTO_TCP ? offsetof(tcphdr, check) : offsetof(udphdr, check);
    put(transport_at_ + at, htons(sum == 0xffff ? 0xffff : 0xffff - sum));
  }

  // The kernel fills in the length and the header's checksum; UDP needs none over IPv4.
  void write_ipv4(net::Address source, std::uint64_t serial) {
    iphdr ip{};
    ip.version = 4;
    ip.ihl = sizeof ip / 4;
    ip.ttl = kHops;
    ip.frag_off = htons(IP_DF);
    if (plan_.fragments) ip.frag_off = htons(serial % 2 == 0 ? IP_MF : transport_size() / 8);
    ip.protocol = protocol_;
    ip.saddr = htonl(static_cast<std::uint32_t>(source.low));
    ip.daddr = htonl(static_cast<std::uint32_t>(plan_.target.address.low));
    put(0, ip);
    if (protocol_ == IPPROTO_TCP) write_checksum(offsetof(iphdr, saddr));
  }

  void write_ipv6(net::Address source) {
    ip6_hdr ip{};
    ip.ip6_vfc = 6 << 4;
    ip.ip6_plen = htons(transport_size());
    ip.ip6_nxt = protocol_;
    ip.ip6_hlim = kHops;
    put(0, ip);
    put(offsetof(ip6_hdr, ip6_src), source.bytes());
    put(offsetof(ip6_hdr, ip6_dst), plan_.target.address.bytes());
    write_checksum(offsetof(ip6_hdr, ip6_src));
  }

  const FloodPlan& plan_;
  std::uint8_t protocol_;
  std::size_t transport_at_;
  std::string bytes_;
  std::vector<std::size_t> digits_;  // last first
};

class FloodThread {
 public:
  explicit FloodThread(const FloodPlan& plan) : packets_(kBatch, FloodPacket(plan)) {
    const net::Address target = plan.target.address;
    if (target.is_v4()) {
      const sockaddr_in to{.sin_family = AF_INET,
                           .sin_addr = {htonl(static_cast<std::uint32_t>(target.low))}};
      std::memcpy(&target_, &to, sizeof to);
    } else {
      target_.sin6_family = AF_INET6;
      std::ranges::copy(target.bytes(), target_.sin6_addr.s6_addr);
    }
    socket_ = Fd(::socket(target_.sin6_family, SOCK_RAW, IPPROTO_RAW));
    if (!socket_) throw std::system_error(errno, std::generic_category(), "raw socket");
  }

  // Returns how many left.
  std::uint64_t send(std::uint64_t first_serial, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      parts_[i] = packets_[i].numbered(first_serial + i);
      headers_[i].msg_hdr = {.msg_name = &target_,
                             .msg_namelen = sizeof target_,
                             .msg_iov = &parts_[i],
                             .msg_iovlen = 1};
    }
    const int sent = ::sendmmsg(socket_.get(), headers_.data(), count, 0);
    if (sent < 0 && errno != ENOBUFS) {
      throw std::system_error(errno, std::generic_category(), "send");
    }
    return std::max(sent, 0);
  }

 private:
  Fd socket_;
  sockaddr_in6 target_{};  // large enough for either family
  std::vector<FloodPacket> packets_;
  std::array<iovec, kBatch> parts_{};
  std::array<mmsghdr, kBatch> headers_{};
};

bool asked_to_stop() {
  sigset_t pending;
  sigpending(&pending);
  return sigismember(&pending, SIGTERM) == 1;
}

std::uint64_t due_after(const FloodPlan& plan, std::chrono::duration<double> elapsed) {
  if (plan.rate == 0) return plan.count;
  const auto due = static_cast<std::uint64_t>(elapsed.count() * static_cast<double>(plan.rate));
  return std::min(plan.count, due + 1);
}

void flood(const FloodPlan& plan) {
  sigset_t stop;
  sigemptyset(&stop);
  sigaddset(&stop, SIGTERM);
  sigprocmask(SIG_BLOCK, &stop, nullptr);
  // The default slack of 50 us would send a paced flood in clumps.
  prctl(PR_SET_TIMERSLACK, 1);

  FloodThread sender(plan);
  std::cout << "flooding " << net::to_string(plan.target) << '\n' << std::flush;
  const auto start = Stopwatch::now();
  std::uint64_t sent = 0;
  while (sent < plan.count && Stopwatch::now() - start < plan.duration && !asked_to_stop()) {
    if (const auto due = due_after(plan, Stopwatch::now() - start); due > sent) {
      sent += sender.send(sent, std::min(due - sent, kBatch));
    } else {
      const std::chrono::nanoseconds next(sent * std::nano::den / plan.rate);
      std::this_thread::sleep_until(start + std::chrono::ceil<Tick>(next));
    }
  }
  std::cout << R"({"sent": )" << sent << "}\n";
}

}  // namespace
}  // namespace sipsieve

int main(int count, char** words) try {
  sipsieve::flood(sipsieve::read_plan({words, static_cast<std::size_t>(count)}));
} catch (const std::exception& error) {
  std::cerr << "flood: " << error.what() << '\n';
  return 1;
}
