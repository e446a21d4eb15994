#include <doctest/doctest.h>

#include "capture/live/live_clock.hpp"
#include "wire.hpp"

namespace sipsieve::test {
namespace {

Flow phone_to_container() { return {"198.51.100.7:40000", "172.17.0.2:5060"}; }
std::string accepted(const Flow& flow) { return udp(flow.back(), response("REGISTER")); }

// A REGISTER and its 200 as a host with DNAT shows them.
void cross_to_container(Wire& wire) {
  wire.receive(udp(phone_to_sbc(), request("REGISTER")));
  wire.send(udp(phone_to_container(), request("REGISTER")), Wire::bridge);
  wire.send(udp(phone_to_container(), request("REGISTER")), Wire::bridge_port);
  wire.receive(accepted(phone_to_container()), Wire::bridge_port);
  wire.receive(accepted(phone_to_container()), Wire::bridge);
  wire.send(accepted(phone_to_sbc()));
}

}  // namespace

TEST_CASE("only the SBC's addresses and ports are counted") {
  Wire wire;
  wire.receive(udp(phone_to_sbc(), request("REGISTER")));
  wire.send(accepted(phone_to_sbc()));
  wire.receive(udp(phone_to_sbc(), "\r\n\r\n"));
  CHECK(wire.take() == Lines{"REGISTER 1001", "out 200", "opaque"});
  CHECK(wire.transcript.last.peer == phone_to_sbc().from);

  wire.receive(udp(phone_to_sbc(5080), request("REGISTER")));
  wire.receive(udp(phone_to_sbc(5061), request("REGISTER")));
  wire.receive(udp(phone_to_container(), request("REGISTER")));
  wire.overhear(udp(phone_to_sbc(), request("REGISTER")), Wire::uplink);
  CHECK(wire.take().empty());
}

TEST_CASE("a packet that crosses a bridge counts once, fragmented or not") {
  Wire wire;
  auto packets = fragments(phone_to_sbc(), request("INVITE", "1@a", std::string(2000, 'x')), 9);
  packets.insert(packets.end(), 2, udp(phone_to_sbc(), request("BYE")));
  for (const std::string& packet : packets) {
    wire.receive(packet, Wire::bridge_port);
    wire.receive(packet, Wire::bridge);
  }
  wire.wait(1s);
  CHECK(wire.take() == Lines{"INVITE 1", "BYE 1001", "BYE 1001"});
  CHECK(wire.stats().duplicates == 3);
}

TEST_CASE("behind DNAT each packet counts once, whichever addresses are named") {
  for (const auto& sbc : {prefixes({"192.0.2.1"}), prefixes({"172.17.0.2"}),
                          prefixes({"192.0.2.1", "172.17.0.0/16"})}) {
    Wire wire;
    wire.set_sbc(sbc);
    cross_to_container(wire);
    CHECK(wire.take() == Lines{"REGISTER 1001", "out 200"});
    CHECK(wire.stats().forged == 0);
  }
}

TEST_CASE("a 200 from outside is never the SBC's, even when this host forwards it") {
  Wire wire;
  SUBCASE("with this host's address") {
    wire.receive(accepted(phone_to_sbc()));
    wire.send(accepted(phone_to_sbc()), Wire::bridge);
    wire.overhear(accepted(phone_to_sbc()), Wire::mirror_port);
  }
  SUBCASE("with a container's address") {
    wire.set_sbc(prefixes({"172.17.0.2"}));
    cross_to_container(wire);
    wire.take();
    wire.wait(1s);
    wire.receive(accepted(phone_to_container()));
    wire.send(accepted(phone_to_container()));
    wire.overhear(accepted(phone_to_container()), Wire::uplink);
  }
  SUBCASE("with an address that NAT turns into the SBC's") {
    wire.receive(accepted(phone_to_container()));
    wire.send(accepted(phone_to_sbc()));
  }
  CHECK(wire.take().empty());
  CHECK(wire.stats().forged == 1);
}

TEST_CASE("a 200 that a stranger sends to the SBC is inbound, whatever its source") {
  Wire wire;
  wire.receive(udp({"198.51.100.7:5060", "192.0.2.1:5060"}, response("REGISTER")));
  wire.receive(udp({"192.0.2.1:5060", "192.0.2.1:5060"}, response("REGISTER")));
  CHECK(wire.take() == Lines{"200", "200"});
}

TEST_CASE("a mirror port shows both directions") {
  Wire wire;
  wire.set_sbc(prefixes({"172.17.0.2"}));
  wire.overhear(udp(phone_to_container(), request("REGISTER")), Wire::mirror_port);
  wire.overhear(accepted(phone_to_container()), Wire::mirror_port);
  CHECK(wire.take() == Lines{"REGISTER 1001", "out 200"});
}

TEST_CASE("a backlog keeps its pace, and a step of the wall clock moves nothing") {
  capture::LiveClock clock;
  const Instant now{1h};
  clock.sample(now, 1000h);
  CHECK(clock.place(1000h - 500ms) == now - 500ms);
  CHECK(clock.place(1000h - 200ms) == now - 200ms);

  clock.sample(now + 1ms, 5000h);
  CHECK(clock.place(1000h) == now - 200ms);
  CHECK(clock.place(5000h - 1ms) == now);

  clock.sample(now + 2ms, 10h);
  CHECK(clock.place(5000h) == now + 2ms);
  CHECK(clock.catch_up() == now + 2ms);
}

}  // namespace sipsieve::test
