#include <doctest/doctest.h>

#include "capture/hep/hep_merger.hpp"
#include "wire.hpp"

namespace sipsieve::test {
namespace {

constexpr int kKamailioTls = 22;

struct Mirror {
  explicit Mirror(std::string key = {}) : merger(std::move(key), Hasher{1}, transcript) {}

  void reports(const std::string& packet) {
    merger.mirror(packet, net::parse_address("127.0.0.1").value(), scope, Instant{1h});
  }
  void wire_shows(net::Delivery delivery) {
    delivery.at = Instant{1h};
    merger.receive(delivery);
  }

  Transcript transcript;
  capture::HepMerger merger;
  capture::SbcPorts scope{prefixes({"192.0.2.1", "2001:db8::1"}), {5060}, {5061}};
};

net::Endpoint tcp_phone() { return {phone_to_sbc().from.address, 40000, net::Transport::tcp}; }

}  // namespace

TEST_CASE("HEP gives TLS messages in both directions") {
  Mirror sbc;
  sbc.reports(hep(phone_to_sbc(5061), kKamailioTls, request("REGISTER")));
  sbc.reports(hep(phone_to_sbc(5061).back(), IPPROTO_TCP, response("REGISTER")));
  CHECK(sbc.transcript.last.peer == tcp_phone());
  CHECK(sbc.transcript.last.protocol == net::Delivery::Protocol::tls);
  sbc.reports(hep({"[2001:db8:1::7]:5061", "[2001:db8::1]:5061"}, IPPROTO_TCP, response("BYE")));
  sbc.reports(hep({"0.0.0.0:5061", "198.51.100.7:5061"}, IPPROTO_TCP, request("BYE")));
  CHECK(sbc.transcript.take() == Lines{"REGISTER 1001", "out 200", "200", "out BYE 1001"});
}

TEST_CASE("HEP in which neither end is the SBC is not guessed at") {
  Mirror sbc;
  sbc.reports(hep({"198.51.100.7:5060", "203.0.113.1:5060"}, IPPROTO_UDP, response("REGISTER")));
  CHECK(sbc.transcript.take().empty());
  CHECK(sbc.merger.unplaced() == 1);
}

TEST_CASE("HEP needs the key, where there is one") {
  Mirror sbc{"secret"};
  for (const std::string& chunk :
       {std::string{}, hep_chunk(14, "guess"), hep_chunk(14, "secret")}) {
    sbc.reports(hep(phone_to_sbc(), IPPROTO_UDP, request("INVITE"), chunk));
  }
  CHECK(sbc.transcript.take() == Lines{"INVITE 1001"});
  CHECK(sbc.merger.stats().refused == 2);
}

TEST_CASE("HEP that is cut short is malformed, and what is not SIP is passed over") {
  Mirror sbc;
  const std::string packet = hep(phone_to_sbc(), IPPROTO_UDP, request("INVITE"));
  for (std::size_t size = 0; size < packet.size(); ++size) sbc.reports(packet.substr(0, size));
  sbc.reports(hep(phone_to_sbc(), IPPROTO_UDP, "{}", hep_chunk(11, be8(5))));
  CHECK(sbc.transcript.take().empty());
  CHECK(sbc.merger.stats().malformed == packet.size());
}

TEST_CASE("a message on the wire and by HEP counts once, and its retransmission again") {
  Mirror sbc;
  const std::string message = request("INVITE", "1@a", "v=0\r\n");
  const std::string head = message.substr(0, message.size() - 5);
  sbc.wire_shows({.peer = tcp_phone(), .payload = head});
  sbc.reports(hep(phone_to_sbc(), IPPROTO_TCP, message));
  sbc.reports(hep(phone_to_sbc(), IPPROTO_TCP, message));
  sbc.wire_shows({.peer = tcp_phone(), .payload = message});
  CHECK(sbc.transcript.take() == Lines(2, "INVITE 1"));
  CHECK(sbc.merger.stats().duplicates == 2);
}

TEST_CASE("TLS records count only where they outnumber the messages in them") {
  Mirror sbc;
  const net::Delivery record{.peer = tcp_phone(),
                             .kind = net::Delivery::Kind::opaque,
                             .protocol = net::Delivery::Protocol::tls};
  for (int i = 0; i < 20; ++i) {
    sbc.reports(hep(phone_to_sbc(5061), kKamailioTls, request("OPTIONS")));
    sbc.wire_shows(record);
  }
  CHECK(sbc.transcript.take() == Lines(20, "OPTIONS 1001"));
  sbc.wire_shows(record);
  CHECK(sbc.transcript.take() == Lines{"opaque"});
}

}  // namespace sipsieve::test
