#include <doctest/doctest.h>

#include "capture/hep/hep_merger.hpp"
#include "wire.hpp"

namespace sipsieve::test {
namespace {

constexpr int kKamailioTls = 22;

struct Mirror {
  explicit Mirror(std::string key = {}) : merger(std::move(key), Hasher{1}, transcript) {}

  void reports(const std::string& packet) {
    merger.mirror(packet, net::parse_address("127.0.0.1").value(), scope, now);
  }
  void wire_shows(net::Delivery delivery) {
    delivery.at = now;
    merger.receive(delivery);
  }

  // One read of the phone's TLS connection.
  void reads(const std::string& bytes, const std::string& more_chunks = {}) {
    reports(hep(phone_to_sbc(5061), IPPROTO_TCP, bytes, more_chunks));
  }

  Transcript transcript;
  capture::HepMerger merger;
  Instant now{1h};
  capture::SbcPorts scope{prefixes({"192.0.2.1", "2001:db8::1"}), {5060}, {5061}};
};

net::Endpoint tcp_phone() { return {phone_to_sbc().from.address, 40000, net::Transport::tcp}; }

net::Delivery tls_record_of_phone() {
  return {.peer = tcp_phone(),
          .kind = net::Delivery::Kind::opaque,
          .protocol = net::Delivery::Protocol::tls};
}

// What a phone writes to its connection.
struct Written {
  Written() {
    for (int i = 0; i < 12; ++i) {
      const char* method = i % 3 == 0 ? "OPTIONS" : "INVITE";
      const std::string body = i % 2 == 0 ? "" : "SIP/2.0 200 OK\r\n";
      bytes += (i % 5 == 4 ? "\r\n\r\n" : "") + request(method, fmt::format("{}@a", i), body);
      ends.push_back(bytes.size());
      lines.push_back(fmt::format("{} {}", method, i));
    }
  }

  std::string bytes;
  std::vector<std::size_t> ends;  // of each message
  Lines lines;
};

}  // namespace

TEST_CASE("each message counts once when each read is mirrored once, wherever reads end") {
  const Written written;
  Mirror sbc;
  for (std::size_t size = 1; size < written.bytes.size() * 2; size += 1 + size / 16) {
    sbc.now += 1min;
    for (std::size_t at = 0; at < written.bytes.size(); at += size) {
      sbc.reads(written.bytes.substr(at, size));
    }
    CAPTURE(size);
    CHECK(sbc.transcript.take() == written.lines);
  }
}

TEST_CASE("each message counts once when the buffer is mirrored for each message in it") {
  const Written written;
  Mirror sbc;
  for (const std::string& call_id : {std::string{}, hep_chunk(17, "a84b4c76e66710")}) {
    for (std::size_t size = 1; size < written.bytes.size() * 2; size += 1 + size / 16) {
      sbc.now += 1min;
      std::size_t start = 0;
      for (std::size_t end = size; start < written.bytes.size(); end += size) {
        const std::string buffer = written.bytes.substr(start, end - start);
        for (const std::size_t message_end : written.ends) {
          if (message_end <= start || message_end > end) continue;
          sbc.reads(buffer, call_id);
          start = message_end;
        }
      }
      CAPTURE(size);
      CHECK(sbc.transcript.take() == written.lines);
    }
  }
}

TEST_CASE("a flood of equal reads is not taken for one read") {
  const std::string three = request("INVITE") + request("INVITE") + request("INVITE");
  Mirror sbc;
  for (int i = 0; i < 4; ++i) sbc.wire_shows(tls_record_of_phone());
  sbc.transcript.take();
  SUBCASE("mirrored once each") {
    for (int i = 0; i < 4; ++i) sbc.reads(three);
  }
  SUBCASE("mirrored for each message") {
    for (int i = 0; i < 12; ++i) sbc.reads(three, hep_chunk(17, "a84b4c76e66710"));
  }
  CHECK(sbc.transcript.take() == Lines(12, "INVITE 1001"));
}

TEST_CASE("a read that is lost on its way costs only its own messages") {
  const std::string invite = request("INVITE", "1@a", std::string(900, 'v'));
  Mirror sbc;
  sbc.reads(invite.substr(0, invite.size() - 800));
  sbc.reads(request("BYE", "2@a"));
  sbc.reads(invite.substr(0, invite.find("@a>") + 1));
  sbc.reads(request("BYE", "3@a"));
  sbc.reads(invite.substr(0, invite.find("CSeq")));
  CHECK(sbc.transcript.take() == Lines{"INVITE 1", "BYE 2", "INVITE ?", "BYE 3"});
  sbc.merger.advance(sbc.now + 5s);
  CHECK(sbc.transcript.take() == Lines{"INVITE 1"});
  CHECK(sbc.transcript.last.cut);
}

TEST_CASE("the messages of one read count once where the wire shows them too") {
  Mirror sbc;
  const std::string first = request("INVITE", "1@a");
  const std::string second = request("INVITE", "2@a");
  sbc.wire_shows({.peer = tcp_phone(), .payload = first});
  sbc.reports(hep(phone_to_sbc(), IPPROTO_TCP, first + second));
  sbc.wire_shows({.peer = tcp_phone(), .payload = second});
  CHECK(sbc.transcript.take() == Lines{"INVITE 1", "INVITE 2"});
}

TEST_CASE("an answer that is reported for the port in Via keeps it, and counts once") {
  Mirror sbc;
  const std::string answer = response("REGISTER");
  sbc.reports(hep({"192.0.2.1:5060", "198.51.100.7:5070"}, IPPROTO_TCP, answer));
  CHECK(sbc.transcript.last.peer.port == 5070);
  sbc.wire_shows(
      {.peer = tcp_phone(), .direction = net::Delivery::Direction::outbound, .payload = answer});
  CHECK(sbc.transcript.take() == Lines{"out 200"});
}

TEST_CASE(":: is the SBC's own address, and never a sender's") {
  Mirror sbc;
  const std::string message = request("INVITE");
  const Flow flow{"[2001:db8:1::7]:5060", "[::]:5060"};
  sbc.wire_shows({.peer = flow.from, .payload = message});
  sbc.reports(hep(flow, IPPROTO_UDP, message));
  sbc.reports(hep({"[::]:40000", "[::]:5060"}, IPPROTO_UDP, message));
  sbc.reports(hep({"[::]:5060", "[::]:40000"}, IPPROTO_UDP, response("INVITE")));
  sbc.reports(hep({"[::]:5080", "[2001:db8::1]:5060"}, IPPROTO_UDP, request("BYE")));
  CHECK(sbc.transcript.take() == Lines{"INVITE 1001", "out BYE 1001"});
  CHECK(sbc.merger.without_peer() == 2);
}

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
  const net::Delivery record = tls_record_of_phone();
  for (int i = 0; i < 20; ++i) {
    sbc.reports(hep(phone_to_sbc(5061), kKamailioTls, request("OPTIONS")));
    sbc.wire_shows(record);
  }
  CHECK(sbc.transcript.take() == Lines(20, "OPTIONS 1001"));
  sbc.wire_shows(record);
  CHECK(sbc.transcript.take() == Lines{"opaque"});
}

}  // namespace sipsieve::test
