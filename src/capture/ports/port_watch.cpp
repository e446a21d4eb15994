#include "sipsieve/capture/ports/port_watch.hpp"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>

#include "capture/live/bpf.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::size_t kHeaderBytes = 64;  // the longest IPv4 header, and the ports
constexpr std::size_t kMostAnsweringPorts = 256;
constexpr Duration kAnswerCountsFor = 1h;

// Takes packets whose UDP or TCP payload starts with "SIP/2.0 ", unless their port is listed.
std::vector<sock_filter> response_filter(const config::CaptureSettings& capture) {
  Bpf bpf;
  const Bpf::Label leave = bpf.label();
  const auto require = [&](std::uint32_t value) { bpf.jump_unless(BPF_JEQ, value, leave); };
  // The kernel's check wants the scratch word set on every path, even those that never read it.
  bpf.emit(BPF_ST, 0);
  // On a mirror port or a router, the SBC's packets come in.
  if (capture.sbc_addresses.empty()) {
    bpf.emit(BPF_LD | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE);
    require(PACKET_OUTGOING);
  }
  bpf.emit(BPF_LD | BPF_ABS, SKF_AD_OFF + SKF_AD_HATYPE);
  bpf.jump_if(BPF_JEQ, ARPHRD_LOOPBACK, leave);

  // These leave the protocol in the accumulator, and where the ports are in the index register.
  const Bpf::Label v6 = bpf.label();
  const Bpf::Label transport = bpf.label();
  bpf.emit(BPF_LD | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL);
  bpf.jump_if(BPF_JEQ, ETH_P_IPV6, v6);
  require(ETH_P_IP);
  bpf.emit(BPF_LD | BPF_H | BPF_ABS, 6);
  bpf.jump_if(BPF_JSET, 0x1fff, leave);  // a later fragment
  bpf.emit(BPF_LDX | BPF_B | BPF_MSH, 0);
  bpf.emit(BPF_LD | BPF_B | BPF_ABS, 9);
  bpf.jump(transport);
  bpf.mark(v6);
  bpf.emit(BPF_LDX | BPF_IMM, 40);
  bpf.emit(BPF_LD | BPF_B | BPF_ABS, 6);

  // These leave the length of the transport's header in the accumulator.
  const Bpf::Label udp = bpf.label();
  const Bpf::Label payload = bpf.label();
  bpf.mark(transport);
  bpf.emit(BPF_STX, 0);
  bpf.jump_if(BPF_JEQ, IPPROTO_UDP, udp);
  require(IPPROTO_TCP);
  bpf.emit(BPF_LD | BPF_B | BPF_IND, 12);
  bpf.emit(BPF_ALU | BPF_RSH, 4);
  bpf.emit(BPF_ALU | BPF_LSH, 2);
  bpf.jump(payload);
  bpf.mark(udp);
  bpf.emit(BPF_LD | BPF_IMM, 8);

  const Bpf::Label response = bpf.label();
  bpf.mark(payload);
  bpf.emit(BPF_ALU | BPF_ADD | BPF_X);
  bpf.emit(BPF_MISC | BPF_TAX);
  bpf.emit(BPF_LD | BPF_IND, 0);
  require(0x5349'502f);  // "SIP/"
  bpf.emit(BPF_LD | BPF_IND, 4);
  bpf.jump_if(BPF_JEQ, 0x322e'3020, response);  // "2.0 "
  bpf.mark(leave);
  bpf.emit(BPF_RET, 0);

  const Bpf::Label listed = bpf.label();
  bpf.mark(response);
  bpf.emit(BPF_LDX | BPF_MEM, 0);
  bpf.emit(BPF_LD | BPF_H | BPF_IND, 0);
  bpf.far_jump_if_among(capture.ports, listed);
  bpf.far_jump_if_among(capture.ignored_ports, listed);
  bpf.emit(BPF_RET, kHeaderBytes);
  bpf.mark(listed);
  bpf.emit(BPF_RET, 0);
  return std::move(bpf).finish();
}

// Of a packet that the filter took, so its headers are whole.
net::Endpoint source_of_response(const std::array<std::uint8_t, kHeaderBytes>& bytes) {
  const bool v4 = bytes[0] >> 4 == 4;
  const std::size_t ports = v4 ? (bytes[0] & 0xfU) * 4U : 40U;
  return {v4 ? net::Address::from_v4_bytes(&bytes[12]) : net::Address::from_v6_bytes(&bytes[8]),
          static_cast<std::uint16_t>(bytes.at(ports) << 8 | bytes.at(ports + 1)),
          bytes[v4 ? 9 : 6] == IPPROTO_TCP ? net::Transport::tcp : net::Transport::udp};
}

}  // namespace

// With no protocol, the socket gets nothing until it has its filter and is bound.
PortWatch::PortWatch(const config::CaptureSettings& capture)
    : socket_(::socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  configure(capture);
}

void PortWatch::configure(const config::CaptureSettings& capture) {
  std::vector<sock_filter> code = response_filter(capture);
  const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
  const sockaddr_ll everywhere{.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL)};
  // A sample is enough.
  constexpr int kBufferBytes = 32 << 10;
  if (::setsockopt(socket_.get(), SOL_SOCKET, SO_RCVBUF, &kBufferBytes, sizeof kBufferBytes) != 0 ||
      ::setsockopt(socket_.get(), SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) != 0 ||
      ::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&everywhere), sizeof everywhere) !=
          0) {
    log::warning("cannot watch for SIP on unlisted ports: {}", std::strerror(errno));
  }
  const std::scoped_lock lock{mutex_};
  sbc_ = capture.sbc_addresses;
}

void PortWatch::sample(const net::PrefixSet& local, Instant now) {
  constexpr int kMostAtOnce = 64;
  const std::scoped_lock lock{mutex_};
  std::erase_if(last_answers_,
                [now](const auto& entry) { return entry.second + kAnswerCountsFor < now; });
  std::array<std::uint8_t, kHeaderBytes> bytes{};
  for (int i = 0; i < kMostAtOnce && ::recv(socket_.get(), bytes.data(), bytes.size(), 0) > 0;
       ++i) {
    const net::Endpoint source = source_of_response(bytes);
    const TransportPort port{source.port, source.transport};
    if (!(sbc_.empty() ? local : sbc_).contains(source.address)) continue;
    if (last_answers_.size() < kMostAnsweringPorts || last_answers_.contains(port))
      last_answers_[port] = now;
  }
}

std::vector<SipPort> PortWatch::ports(const config::Settings& settings, Instant now) {
  std::set<TransportPort> answering;
  {
    const std::scoped_lock lock{mutex_};
    for (const auto& [port, when] : last_answers_) answering.insert(port);
  }
  const std::scoped_lock lock{listing_};
  if (now >= list_again_at_) {
    const Instant started = Clock::now();
    sockets_ = listening_sockets();
    // A media server has thousands of sockets. However often it is asked, this takes little time.
    list_again_at_ = now + std::min<Duration>(20 * (Clock::now() - started), 1min);
  }
  return find_sip_ports(sockets_, answering, settings);
}

}  // namespace sipsieve::capture
