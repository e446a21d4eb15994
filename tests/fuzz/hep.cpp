// Input: one packet from a listed sender.
#include "capture/hep/hep_merger.hpp"
#include "target.hpp"
#include "unit/capture/wire.hpp"

namespace sipsieve::fuzz {
namespace {

void run_hep(std::string_view input) {
  // Its tables take too long to make for each input. They forget in 10 s.
  static test::Transcript out;
  static capture::HepMerger merger{"key", Hasher{1}, out};
  static const capture::SbcPorts scope{
      test::prefixes({"192.0.2.1", "2001:db8::1"}), {5060}, {5061}};
  static Instant now;

  out = {};
  merger.mirror(input, net::Address::v4(0x7f00'0001), scope, now += 11s);
  merger.advance(now += 11s);
  const auto packet = capture::parse_hep(input);
  require(!packet || (lies_within(packet->payload, input) && lies_within(packet->key, input)),
          "each chunk is part of its packet");
  require(out.lines.size() <= 1 || packet->source.transport == net::Transport::tcp,
          "a datagram counts once");
  require(out.lines.empty() || out.last.peer.address != net::Address{}, "nothing is charged to ::");
  require(out.lines.empty() || (packet && packet->key == "key"), "nothing counts without the key");
}

Seeds hep_seeds() {
  using namespace test;
  const std::string key = hep_chunk(14, "key");
  return {hep(phone_to_sbc(), IPPROTO_UDP, "REGISTER sip:a SIP/2.0\r\nt: <sip:1@a>\r\n\r\n", key),
          hep(phone_to_sbc(5061).back(), IPPROTO_TCP, "SIP/2.0 200 OK\r\n\r\n", key),
          hep({"[2001:db8:1::7]:5061", "[::]:5061"}, IPPROTO_TCP,
              "BYE sip:a SIP/2.0\r\nVia: SIP/2.0/WSS a\r\n\r\n", key),
          hep(phone_to_sbc(), IPPROTO_UDP, "{}", hep_chunk(11, be8(5)))};
}

}  // namespace

const FuzzTarget kHep{"hep", hep_seeds, run_hep};

}  // namespace sipsieve::fuzz
