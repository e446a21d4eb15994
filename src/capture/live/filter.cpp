#include "capture/live/filter.hpp"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <utility>

#include "capture/live/bpf.hpp"
#include "sipsieve/net/bytes.hpp"
#include "sipsieve/net/opened_connection.hpp"

namespace sipsieve::capture {
namespace {

// Scratch words. The kernel expands each load from the packet to a dozen instructions, and charges
// a small budget for them, so each field is loaded once.
enum Slot : std::uint32_t { kSource = 0, kProtocol = 4, kSender, kFirstBytes, kOffsetAndFlags };

class FilterBuilder {
 public:
  explicit FilterBuilder(const FilterPlan& plan) : plan_(plan) {}

  std::vector<sock_filter> build() && {
    check_interface();
    load_meta(SKF_AD_PROTOCOL);
    const Bpf::Label v6 = bpf_.label();
    const Bpf::Label v4 = bpf_.label();
    go_if(ETH_P_IP, v4);
    go_if(ETH_P_IPV6, v6);
    for (const int type : {ETH_P_8021Q, ETH_P_8021AD, ETH_P_QINQ1, ETH_P_PPP_SES, ETH_P_MPLS_UC}) {
      go_if(type, take_);
    }
    bpf_.jump(leave_);
    bpf_.mark(v4);
    check_ipv4();
    bpf_.mark(v6);
    check_ipv6();
    bpf_.mark(other_port_);
    check_other_port();
    bpf_.mark(take_);
    bpf_.emit(BPF_RET, ~0U);
    bpf_.mark(leave_);
    bpf_.emit(BPF_RET, 0);
    return std::move(bpf_).finish();
  }

 private:
  void load_meta(int field) { bpf_.emit(BPF_LD | BPF_ABS, SKF_AD_OFF + field); }
  void go_if(std::uint32_t value, Bpf::Label label) { bpf_.far_jump_if(BPF_JEQ, value, label); }

  void check_interface() {
    // Loopback shows each packet going out, and again coming in.
    const Bpf::Label not_echo = bpf_.label();
    load_meta(SKF_AD_PKTTYPE);
    bpf_.jump_unless(BPF_JEQ, PACKET_OUTGOING, not_echo);
    load_meta(SKF_AD_HATYPE);
    go_if(ARPHRD_LOOPBACK, leave_);
    bpf_.mark(not_echo);
    if (!plan_.interfaces) return;
    const Bpf::Label listed = bpf_.label();
    load_meta(SKF_AD_IFINDEX);
    for (const std::uint32_t index : *plan_.interfaces) go_if(index, listed);
    bpf_.jump(leave_);
    bpf_.mark(listed);
  }

  void check_ipv4() {
    bpf_.emit(BPF_LD | BPF_B | BPF_ABS, 9);
    check_protocol({IPPROTO_AH});
    bpf_.emit(BPF_LD | BPF_H | BPF_ABS, 6);
    bpf_.far_jump_if(BPF_JSET, IP_OFFMASK, take_);
    bpf_.emit(BPF_LDX | BPF_B | BPF_MSH, 0);
    check_ports(true);
  }

  void check_ipv6() {
    bpf_.emit(BPF_LD | BPF_B | BPF_ABS, 6);
    check_protocol(
        {IPPROTO_AH, IPPROTO_HOPOPTS, IPPROTO_ROUTING, IPPROTO_FRAGMENT, IPPROTO_DSTOPTS});
    bpf_.emit(BPF_LDX | BPF_IMM, 40);
    check_ports(false);
  }

  // Goes on only with UDP and TCP.
  void check_protocol(std::vector<int> wrappers) {
    if (plan_.tunnels.ipip) wrappers.insert(wrappers.end(), {IPPROTO_IPIP, IPPROTO_IPV6});
    if (plan_.tunnels.gre || plan_.tunnels.erspan) wrappers.push_back(IPPROTO_GRE);
    const Bpf::Label transport = bpf_.label();
    bpf_.jump_if(BPF_JEQ, IPPROTO_UDP, transport);
    bpf_.jump_if(BPF_JEQ, IPPROTO_TCP, transport);
    for (const int protocol : wrappers) go_if(protocol, take_);
    bpf_.jump(leave_);
    bpf_.mark(transport);
    bpf_.emit(BPF_ST, kProtocol);
  }

  // The index register holds where the ports are.
  void check_ports(bool v4) {
    const Bpf::Label to_sip_port = bpf_.label();
    bpf_.emit(BPF_LD | BPF_H | BPF_IND, 2);
    bpf_.far_jump_if_among(plan_.ports, to_sip_port);
    if (plan_.tunnels.gtp) go_if(net::kGtpPort, take_);
    if (plan_.tunnels.vxlan) go_if(net::kVxlanPort, take_);
    if (plan_.tunnels.vxlan) go_if(net::kLinuxVxlanPort, take_);
    bpf_.emit(BPF_LD | BPF_H | BPF_IND, 0);
    bpf_.far_jump_if_among(plan_.ports, take_);
    bpf_.jump(other_port_);

    bpf_.mark(to_sip_port);
    const auto in_family = [v4](const Shed& shed) { return shed.address.first.is_v4() == v4; };
    if (std::ranges::any_of(plan_.shed, in_family)) load_sender(v4);
    for (const Shed& shed : plan_.shed) {
      if (in_family(shed)) check_shed(shed);
    }
    bpf_.jump(take_);
  }

  // The SBC may open a connection between any two ports. All of the host's TCP would be too much,
  // so this takes the SYNs that it sends, and the segments that start like SIP.
  void check_other_port() {
    const Bpf::Label no_syn = bpf_.label();
    bpf_.emit(BPF_LD | BPF_MEM, kProtocol);
    bpf_.jump_unless(BPF_JEQ, IPPROTO_TCP, leave_);
    bpf_.emit(BPF_LD | BPF_H | BPF_IND, 12);
    bpf_.emit(BPF_ST, kOffsetAndFlags);
    bpf_.emit(BPF_ALU | BPF_AND, TH_SYN | TH_ACK);
    bpf_.jump_unless(BPF_JEQ, TH_SYN, no_syn);
    load_meta(SKF_AD_PKTTYPE);
    bpf_.jump_if(BPF_JEQ, PACKET_OUTGOING, take_);
    bpf_.jump(leave_);

    bpf_.mark(no_syn);
    bpf_.emit(BPF_LD | BPF_MEM, kOffsetAndFlags);
    bpf_.emit(BPF_ALU | BPF_RSH, 12);
    bpf_.emit(BPF_ALU | BPF_LSH, 2);
    bpf_.emit(BPF_ALU | BPF_ADD | BPF_X);
    bpf_.emit(BPF_MISC | BPF_TAX);
    // A load past the end leaves the packet, as is right for one with no text.
    bpf_.emit(BPF_LD | BPF_IND, 0);
    for (const std::string_view start : net::kSipStarts) {
      bpf_.jump_if(BPF_JEQ, net::read32(start, 0), take_);
    }
    bpf_.jump(leave_);
  }

  void load_sender(bool v4) {
    for (std::uint32_t word = v4 ? 3 : 0; word < 4; ++word) {
      bpf_.emit(BPF_LD | BPF_ABS, v4 ? 12 : 8 + 4 * word);
      bpf_.emit(BPF_ST, kSource + word);
    }
    // A load past the end would drop the packet, so a short one has no first bytes.
    const Bpf::Label loaded = bpf_.label();
    bpf_.emit(BPF_LD | BPF_IMM, 0);
    bpf_.emit(BPF_ST, kFirstBytes);
    bpf_.emit(BPF_LD | BPF_MEM, kProtocol);
    bpf_.jump_unless(BPF_JEQ, IPPROTO_UDP, loaded);
    bpf_.emit(BPF_LD | BPF_LEN);
    bpf_.emit(BPF_ALU | BPF_SUB | BPF_X);
    bpf_.jump_unless(BPF_JGE, 12, loaded);
    bpf_.emit(BPF_LD | BPF_IND, 8);
    bpf_.emit(BPF_ST, kFirstBytes);
    bpf_.mark(loaded);

    bpf_.emit(BPF_LD | BPF_H | BPF_IND, 0);
    bpf_.emit(BPF_ALU | BPF_LSH, 8);
    bpf_.emit(BPF_LDX | BPF_MEM, kProtocol);
    bpf_.emit(BPF_ALU | BPF_OR | BPF_X);
    bpf_.emit(BPF_ST, kSender);
  }

  void check_shed(const Shed& shed) {
    const Bpf::Label other = bpf_.label();
    const auto require = [&](std::uint32_t slot, std::uint32_t value, std::uint32_t mask = ~0U) {
      bpf_.emit(BPF_LD | BPF_MEM, slot);
      if (mask != ~0U) bpf_.emit(BPF_ALU | BPF_AND, mask);
      bpf_.jump_unless(BPF_JEQ, value, other);
    };
    const net::Address first = shed.address.first;
    const net::Address last = shed.address.last();
    for (std::uint32_t word = first.is_v4() ? 3 : 0; word < 4; ++word) {
      const auto word_of = [word](net::Address address) {
        return static_cast<std::uint32_t>((word < 2 ? address.high : address.low) >>
                                          (word % 2 == 0 ? 32 : 0));
      };
      const std::uint32_t mask = ~(word_of(first) ^ word_of(last));
      if (mask != 0) require(kSource + word, word_of(first), mask);
    }
    if (shed.transport) require(kSender, shed.port << 8 | std::to_underlying(*shed.transport));
    if (shed.first_bytes.size() >= 4) require(kFirstBytes, net::read32(shed.first_bytes, 0));
    bpf_.jump(leave_);
    bpf_.mark(other);
  }

  const FilterPlan& plan_;
  Bpf bpf_;
  Bpf::Label other_port_ = bpf_.label();
  Bpf::Label take_ = bpf_.label();
  Bpf::Label leave_ = bpf_.label();
};

}  // namespace

std::vector<sock_filter> compile_filter(const FilterPlan& plan) {
  return FilterBuilder{plan}.build();
}

}  // namespace sipsieve::capture
