// Input: steps, each a TCP segment, a fragment or a pause, against caps that are soon reached.
#include <array>
#include <optional>

#include "target.hpp"
#include "unit/capture/wire.hpp"

namespace sipsieve::fuzz {
namespace {

constexpr capture::ReassemblyCaps kTightRoom{3, 3, 8192};

struct Step {
  enum Kind : std::uint8_t { segment_in, segment_out, fragment_v4, fragment_v6, pause, kKinds };

  static Step take(std::string_view& input) {
    Step step{take_number(input) % kKinds, take_number(input) % 8, take_number(input),
              take_number(input, 2)};
    step.bytes = take_bytes(input, take_number(input));
    return step;
  }
  std::string written() const {
    using namespace test;
    return be8(kind) + be8(id) + be8(flags) + be16(offset) + be8(bytes.size()) + bytes;
  }

  unsigned kind = segment_in;
  unsigned id = 0;  // of a datagram or a connection; the last two connections are to the TLS port
  unsigned flags = net::Packet::kAck;  // of a fragment, the lowest says that more follow
  unsigned offset = 0;  // signed, from the last segment's end; in a datagram; or in 16 ms
  std::string bytes;
};

// Its tables take far longer to make than an input takes to play, and each input leaves them empty.
test::Wire& empty_wire() {
  static std::optional<test::Wire> wire;
  if (!wire || wire->now > Instant{1000h}) {
    wire.emplace(kTightRoom);
    wire->decoder.configure({.verify_checksums = false});
  }
  wire->transcript = {};
  return *wire;
}

class StepPlayer {
 public:
  void play(const Step& step) {
    using namespace test;
    const unsigned more = step.flags % 2;
    if (step.kind == Step::pause) {
      wire.wait(step.offset * 16ms);
    } else if (step.kind == Step::fragment_v4) {
      wire.receive(ipv4(phone_to_sbc(), IPPROTO_UDP, step.bytes, static_cast<int>(step.id),
                        step.offset / 8 | more << 13));
    } else if (step.kind == Step::fragment_v6) {
      wire.receive(ipv6({"[2001:db8:1::7]:40000", "[2001:db8::1]:5060"}, IPPROTO_FRAGMENT,
                        be8(IPPROTO_UDP) + be8(0) + be16(step.offset / 8 * 8 | more) +
                            be32(step.id) + step.bytes));
    } else {
      play_segment(step);
    }
  }

  test::Wire& wire = empty_wire();

 private:
  void play_segment(const Step& step) {
    test::Flow flow = test::phone_to_sbc(step.id < 6 ? 5060 : 5061);
    flow.from.port += step.id;
    std::uint32_t& next = next_[step.id][step.kind];
    next += static_cast<std::int16_t>(step.offset);
    const bool inbound = step.kind == Step::segment_in;
    const std::string packet =
        test::tcp(inbound ? flow : flow.back(), next, step.bytes, static_cast<int>(step.flags),
                  next_[step.id][1 - step.kind]);
    inbound ? wire.receive(packet) : wire.send(packet);
    next += step.bytes.size() + ((step.flags & net::Packet::kSyn) != 0 ? 1 : 0);
  }

  std::array<std::array<std::uint32_t, 2>, 8> next_{};
};

void run_steps(std::string_view input) {
  StepPlayer player;
  while (!input.empty()) {
    player.play(Step::take(input));
    const net::DecodeStats held = player.wire.stats();
    require(held.datagrams_held <= kTightRoom.datagrams &&
                held.streams_held <= kTightRoom.streams && held.bytes_held <= kTightRoom.bytes,
            "reassembly stays within its caps");
  }
  player.wire.wait(1h);
  const net::DecodeStats held = player.wire.stats();
  require(held.datagrams_held + held.streams_held + held.bytes_held == 0, "all state ages out");
  require(player.wire.transcript.in_order, "time never runs backwards");
}

Seeds step_seeds() {
  using namespace test;
  const auto script = [](std::initializer_list<Step> steps) {
    std::string input;
    for (const Step& step : steps) input += step.written();
    return input;
  };
  const std::string invite = sip_message("INVITE sip:a SIP/2.0", "f: <sip:1@a>\r\n", "v=0\r\n");
  const std::string ok = sip_message("SIP/2.0 200 OK", "");
  const Step open{.flags = net::Packet::kSyn};
  Seeds seeds{
      script({open,
              {.bytes = invite + "\r\n\r\n"},
              {.kind = Step::segment_out, .bytes = ok},
              {.flags = net::Packet::kFin}}),
      script({open,
              {.offset = 30, .bytes = invite.substr(30)},
              {.kind = Step::pause, .offset = 10},
              {.offset = static_cast<unsigned>(-invite.size()), .bytes = invite.substr(0, 40)}}),
      script({open,
              {.bytes = websocket_upgrade() + websocket_frame(invite.substr(0, 9), 0x01)},
              {.bytes = websocket_frame("", 0x89) + websocket_frame(invite.substr(9), 0x80)}}),
      script({open, {.bytes = "PRO"}, {.bytes = "XY TCP4 192.0.2.1 192.0.2.2 1 2\r\n" + invite}}),
      script({open,
              {.bytes = std::string{"\r\n\r\n\0\r\nQUIT\n!\x11\0", 15}},
              {.bytes = "\x0c" + zeros(12) + invite}}),
      script({{.id = 7, .bytes = tls_record(9) + tls_record(20).substr(0, 3)},
              {.id = 1, .bytes = invite.substr(0, 30)},
              {.id = 2, .bytes = invite.substr(0, 9)},
              {.id = 3, .bytes = websocket_frame(invite)}})};
  const std::string datagram = udp_datagram(phone_to_sbc(), invite);
  for (const unsigned kind : {Step::fragment_v4, Step::fragment_v6}) {
    seeds.push_back(script({{kind, 1, 0, 48, datagram.substr(48)},
                            {kind, 2, 1, 0, datagram.substr(0, 48)},
                            {kind, 1, 1, 0, datagram.substr(0, 48)}}));
  }
  return seeds;
}

}  // namespace

const FuzzTarget kReassembly{"reassembly", step_seeds, run_steps};

}  // namespace sipsieve::fuzz
