// Input: two bytes of link type, one of options, and a frame.
#include "sipsieve/net/decoder.hpp"
#include "support/messages.hpp"
#include "support/packets.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

struct PacketCounter : net::PacketHandler {
  void handle(const net::Packet& packet) override {
    bytes += std::string{packet.payload}.size();  // the copy shows ASan a view that overshoots
    ++packets;
  }

  std::size_t bytes = 0;
  int packets = 0;
};

void run_frame(std::string_view input) {
  const auto link = static_cast<net::LinkType>(take_number(input, 2));
  const bool verify_checksums = take_number(input) % 2 == 1;
  PacketCounter out;
  net::Decoder decoder{{.tunnels = net::Tunnels::all(), .verify_checksums = verify_checksums},
                       4,
                       8192,
                       Hasher{1},
                       out};
  decoder.decode({Instant{1h}, link, 0, input});
  decoder.advance(Instant{2h});
  require(out.packets <= 1, "a frame counts once");
  require(out.bytes <= input.size(), "a payload is no longer than its frame");
}

Seeds frame_seeds() {
  using namespace test;
  using enum net::LinkType;
  const Flow tunnel{"10.0.0.1:1234", "10.0.0.2:4789"};
  const Flow v6{"[2001:db8:1::7]:5070", "[2001:db8::1]:5060"};
  Seeds seeds;
  const auto add = [&](net::LinkType link, const std::string& frame) {
    seeds.push_back(be16(static_cast<int>(link)) + be8(0) + frame);
  };
  for (const Flow& flow : {Flow{"198.51.100.7:5070", "192.0.2.1:5060"}, v6}) {
    const std::string packet = udp(flow, "BYE");
    const std::string frame = test::ethernet(typed(packet));
    add(raw, tcp(flow, 1, "BYE"));
    add(raw, fragments(flow, "INVITE sip:a SIP/2.0", 1, [] { return 2; }).front());
    add(net::LinkType::ethernet, test::ethernet(vlan(vlan(test::pppoe(packet)), 0x88a8)));
    add(net::LinkType::ethernet, test::ethernet(be16(0x8847) + be32(0x100) + packet));  // MPLS
    add(linux_cooked, zeros(14) + typed(packet));
    add(linux_cooked2, cooked2(typed(packet), 2, 0));
    add(bsd_loopback, be32(2) + packet);
    add(ppp, be16(0xff03) + be16(0x21) + packet);
    add(cisco_hdlc, be16(0x0f00) + typed(packet));
    add(raw, ip(tunnel, flow.from.address.is_v4() ? IPPROTO_IPIP : IPPROTO_IPV6, packet));
    add(raw, ip(tunnel, IPPROTO_GRE, be16(0) + typed(packet)));
    add(raw, ip(tunnel, IPPROTO_GRE, be16(0x1000) + be16(0x22eb) + zeros(16) + frame));  // ERSPAN
    add(raw, udp(tunnel, be8(8) + zeros(7) + frame));                                    // VXLAN
    add(raw, udp({"10.0.0.1:1234", "10.0.0.2:2152"},
                 be16(0x34ff) + zeros(9) + be8(0x85) + be32(0x0100'0000) + packet));  // GTP-U
  }
  add(raw, test::ipv6(v6, IPPROTO_DSTOPTS, be8(IPPROTO_UDP) + zeros(7) + udp_datagram(v6, "BYE")));
  return seeds;
}

}  // namespace

const FuzzTarget kFrames{"frames", frame_seeds, run_frame};

}  // namespace sipsieve::fuzz
