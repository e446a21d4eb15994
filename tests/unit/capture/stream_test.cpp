#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "wire.hpp"

namespace sipsieve::test {
namespace {

// One connection to the SBC. Its numbers wrap early on.
struct Connection {
  static constexpr std::uint32_t kFirstByte = 0xffff'ff00;

  explicit Connection(Wire& on, const Flow& along = phone_to_sbc()) : wire(on), flow(along) {}

  void open() {
    wire.receive(syn(flow, next));
    REQUIRE(wire.take() == Lines{"connection"});
  }
  void write(const std::string& bytes) {
    wire.receive(tcp(flow, next, bytes));
    next += bytes.size();
  }
  void write_urgent(const std::string& bytes, std::size_t end) {
    wire.receive(tcp(flow, next, bytes, net::Packet::kAck | net::Packet::kUrg, 0, end));
    next += bytes.size();
  }
  void lose(const std::string& bytes) { next += bytes.size(); }
  void answer(const std::string& bytes) {
    wire.send(tcp(flow.back(), next_answer, bytes, net::Packet::kAck, next));
    next_answer += bytes.size();
  }

  Wire& wire;
  Flow flow;
  std::uint32_t next = kFirstByte;
  std::uint32_t next_answer = 1;
};

struct Script {
  std::vector<std::string> messages;
  Lines expected;
};

Script random_script(std::mt19937& random) {
  const std::vector<std::string> methods{"REGISTER", "INVITE", "invite", "OPTIONS", "NOTIFY"};
  const std::vector<std::string> bodies{"", "v=0\r\n\r\n", request("BYE"), std::string(3000, 'x')};
  Script script;
  for (unsigned user = 1 + random() % 12; user > 0; --user) {
    const std::string& method = methods[random() % methods.size()];
    script.messages.push_back(
        request(method, fmt::format("{}@acme.example", user), bodies[random() % bodies.size()]));
    script.expected.push_back(fmt::format("{} {}", method, user));
  }
  return script;
}

std::string in_random_frames(const std::string& message, std::mt19937& random, Lines& expected) {
  std::string frames;
  for (std::size_t at = 0; at < message.size();) {
    const std::string piece = message.substr(at, 1 + random() % 700);
    const int opcode = at == 0 ? 1 : 0;
    at += piece.size();
    frames += websocket_frame(piece, at == message.size() ? 0x80 | opcode : opcode);
    if (at < message.size() && random() % 4 == 0) {
      frames += websocket_frame("ping", 0x89);
      expected.emplace_back("opaque");
    }
  }
  return frames;
}

// In segments that overlap, repeat and come in any order.
void write_badly(Connection& connection, const std::string& bytes, std::mt19937& random) {
  const std::size_t largest = std::vector{20, 200, 1460, 60000}[random() % 4];
  std::vector<std::string> segments;
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t size = 1 + random() % largest;
    const std::size_t overlap = random() % 4 == 0 ? random() % 50 : 0;
    segments.push_back(
        tcp(connection.flow, connection.next + at, bytes.substr(at, size + overlap)));
    if (random() % 8 == 0) segments.push_back(segments[random() % segments.size()]);
    at += size;
  }
  for (auto run = segments.begin(); run != segments.end();) {
    const auto end = run + std::min<std::ptrdiff_t>(1 + std::ptrdiff_t{30} * (random() % 2 == 0),
                                                    segments.end() - run);
    std::shuffle(run, end, random);
    run = end;
  }
  for (const std::string& segment : segments) connection.wire.receive(segment);
}

}  // namespace

TEST_CASE("the same messages count the same, however they are cut") {
  for (unsigned seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    std::mt19937 random{seed};
    const Script script = random_script(random);
    Wire wire;

    int id = 0;
    for (const std::string& message : script.messages) {
      auto packets = fragments(phone_to_sbc(), message, ++id, [&] { return 1 + random() % 60; });
      std::ranges::shuffle(packets, random);
      for (const std::string& packet : packets) wire.receive(packet);
    }
    REQUIRE(wire.take() == script.expected);

    Connection plain{wire};
    plain.open();
    std::string bytes;
    for (const std::string& message : script.messages) bytes += message;
    write_badly(plain, bytes, random);
    REQUIRE(wire.take() == script.expected);

    Connection upgraded{wire, {"[2001:db8:1::7]:40000", "[2001:db8::1]:5060"}};
    upgraded.open();
    bytes = websocket_upgrade();
    Lines expected{"opaque"};
    for (std::size_t i = 0; i < script.messages.size(); ++i) {
      bytes += in_random_frames(script.messages[i], random, expected);
      expected.push_back(script.expected[i]);
    }
    write_badly(upgraded, bytes, random);
    wire.wait(1h);
    REQUIRE(wire.take() == expected);
    CHECK(wire.transcript.last.protocol == net::Delivery::Protocol::ws);
    CHECK(wire.stats().streams_held + wire.stats().bytes_held == 0);
  }
}

TEST_CASE("keep-alives and junk count for their sender, and hide no message") {
  Wire wire;
  Connection phone{wire};
  phone.open();
  phone.write("\r\n\r\n");
  phone.write("\r\n" + request("REGISTER"));
  CHECK(wire.take() == Lines{"opaque", "REGISTER 1001"});
  phone.write("no\r\nstart line\r\nhere\r\n");
  phone.write(std::string(100, 'A'));
  phone.write(zeros(100));
  phone.write(request("INVITE"));
  CHECK(wire.take() == Lines{"opaque", "opaque", "opaque", "INVITE 1001"});
}

TEST_CASE("a stream is joined at any byte") {
  const std::string first = request("MESSAGE", "1@a", "Invite me <b>today</b>");
  for (std::size_t cut = first.find('\n'); cut < first.size(); ++cut) {
    CAPTURE(cut);
    Wire wire;
    Connection{wire}.write(first.substr(cut) + request("REGISTER") + request("BYE"));
    Lines lines = wire.take();
    std::erase(lines, "opaque");
    REQUIRE(lines == Lines{"REGISTER 1001", "BYE 1001"});
  }
}

TEST_CASE("a WebSocket connection is joined at its next frame, in both directions") {
  Wire wire;
  Connection phone{wire};
  phone.write(websocket_frame(request("INVITE")).substr(100));
  phone.write(websocket_frame(request("REGISTER")) + websocket_frame(request("BYE"), 0x82));
  phone.answer(websocket_frame(response("REGISTER"), 0x81, false));
  CHECK(wire.take() == Lines{"opaque", "REGISTER 1001", "BYE 1001", "out 200"});
}

TEST_CASE("asking for WebSocket does not hide plain SIP") {
  Wire wire;
  Connection{wire}.write(websocket_upgrade() + request("REGISTER"));
  CHECK(wire.take() == Lines{"opaque", "REGISTER 1001"});
}

TEST_CASE("a control frame that claims too long a payload does not hide the rest of its segment") {
  Wire wire;
  const std::string ping = be8(0x89) + be8(126) + be16(60000);
  Connection{wire}.write(websocket_upgrade() + ping + websocket_frame(request("REGISTER")));
  CHECK(wire.take() == Lines{"opaque", "opaque", "REGISTER 1001"});
}

TEST_CASE("a segment that capture missed holds the rest up until the SBC has it, or for a second") {
  Wire wire;
  Connection phone{wire};
  phone.open();
  phone.lose(request("INVITE"));
  phone.write(request("BYE"));
  CHECK(wire.take().empty());
  SUBCASE("acknowledged") { phone.answer(""); }
  SUBCASE("not") { wire.wait(1001ms); }
  CHECK(wire.take() == Lines{"BYE 1001"});
  CHECK(wire.stats().stream_gaps == 1);
}

TEST_CASE("a sender cannot hide behind a false gap, length or repeat") {
  Wire wire;
  Connection flooder{wire};
  flooder.open();
  const auto counted = [&](const char* line) {
    wire.take();
    for (int i = 0; i < 100; ++i) {
      flooder.write(request("REGISTER"));
      flooder.answer(response("REGISTER", "401 Unauthorized"));
    }
    return std::ranges::count(wire.take(), line);
  };
  SUBCASE("a segment far ahead") {
    wire.receive(tcp(flooder.flow, flooder.next + 500'000, "x"));
    wire.wait(2s);
    CHECK(counted("REGISTER 1001") == 100);
  }
  SUBCASE("an urgent byte, which the SBC's kernel takes out of a length") {
    const std::string head = "OPTIONS sip:a SIP/2.0\r\nContent-Length: 2";
    flooder.write_urgent(head + "00000\r\n\r\n", head.size());
    CHECK(counted("REGISTER 1001") == 100);
  }
  SUBCASE("an urgent byte that an earlier segment announces") {
    flooder.write_urgent("OPTIONS sip:a SIP/2.0\r\nContent-Length: ", 40);
    flooder.write("200000\r\n\r\n");
    CHECK(counted("opaque") > 60);
  }
  SUBCASE("a body that no server would take") {
    flooder.write("OPTIONS sip:a SIP/2.0\r\nContent-Length: 999999999999\r\n\r\n");
    CHECK(counted("REGISTER 1001") == 100);
  }
  SUBCASE("a segment that the SBC's kernel throws away") {
    wire.receive(tcp(flooder.flow, flooder.next, request("INFO", "1@a", std::string(60000, 'x'))));
    CHECK(counted("opaque") > 60);
  }
}

TEST_CASE("a message that is never finished counts in the end") {
  Wire wire;
  Connection phone{wire};
  phone.open();
  const std::string message = request("REGISTER");
  phone.write(message.substr(0, message.size() - 2));
  wire.wait(10s);
  CHECK(wire.take().empty());
  SUBCASE("by age") { wire.wait(30s); }
  SUBCASE("at a reset") { wire.receive(tcp(phone.flow, phone.next, "", net::Packet::kRst)); }
  SUBCASE("at the cap on its size") {
    for (int i = 0; i < 66; ++i) phone.write("X: " + std::string(1000, 'x') + "\r\n");
    CHECK(wire.stats().streams_over_cap == 1);
  }
  CHECK(wire.take().front() == "REGISTER 1001");
  CHECK(wire.stats().bytes_held == 0);
}

TEST_CASE("streams over a cap count against their senders") {
  const std::string start = request("REGISTER").substr(0, 200);
  for (const capture::ReassemblyCaps& room :
       {capture::ReassemblyCaps{1, 10, 1 << 20}, capture::ReassemblyCaps{1, 1000, 4000}}) {
    Wire wire{room};
    Flow flow = phone_to_sbc();
    for (int i = 0; i < 100; ++i, ++flow.from.port) Connection{wire, flow}.write(start);
    CHECK(wire.stats().streams_over_cap >= 90);
    CHECK(wire.stats().streams_over_cap == wire.transcript.lines.size());
    wire.wait(1min);
    CHECK(wire.take() == Lines(100, "REGISTER 1001"));
    CHECK(wire.transcript.in_order);
  }
}

TEST_CASE("a flood of new connections counts, and takes no stream's room") {
  Wire wire{{1, 10, 1 << 20}};
  Flow flow = phone_to_sbc();
  for (int i = 0; i < 100; ++i, ++flow.from.port) wire.receive(syn(flow, 1));
  CHECK(wire.take() == Lines(100, "connection"));
  CHECK(wire.stats().streams_held == 0);
}

TEST_CASE("a port that is used again starts a new stream") {
  Wire wire;
  for (int i = 0; i < 2; ++i) {
    Connection phone{wire};
    phone.open();
    phone.write(request("REGISTER"));
    CHECK(wire.take() == Lines{"REGISTER 1001"});
  }
}

TEST_CASE("each TLS record that comes in counts once") {
  std::mt19937 random{5};
  Wire wire;
  Connection phone{wire, phone_to_sbc(5061)};
  phone.open();
  std::string records;
  for (int i = 0; i < 40; ++i) records += tls_record(random() % 600);
  write_badly(phone, records, random);
  phone.answer(tls_record(100));
  CHECK(wire.take() == Lines(40, "opaque"));
  CHECK(wire.transcript.last.protocol == net::Delivery::Protocol::tls);
}

TEST_CASE("a PROXY header is told apart, however it is cut, and the SIP behind it is read") {
  const std::string binary{"\r\n\r\n\0\r\nQUIT\n\x21\x11", 14};
  for (const std::string& header :
       {std::string{"PROXY TCP4 203.0.113.9 192.0.2.1 40000 5060\r\n"},
        std::string{"PROXY UNKNOWN\r\n"}, binary + be16(0), binary + be16(12) + "ab\ncdefghijk",
        binary + be16(300) + std::string(300, 'A')}) {
    const std::string bytes = header + request("REGISTER") + request("INVITE");
    for (std::size_t size = 1; size < header.size() + 20; size += 1 + size / 20) {
      Wire wire;
      Connection connection{wire};
      connection.open();
      for (std::size_t at = 0; at < bytes.size(); at += size) {
        connection.write(bytes.substr(at, size));
      }
      REQUIRE(wire.take() == Lines{"proxy", "REGISTER 1001", "INVITE 1001"});
    }
  }
}

TEST_CASE("what only begins like a PROXY header hides nothing") {
  Wire wire;
  Connection connection{wire};
  connection.open();
  SUBCASE("a request") {
    connection.write("PR");
    connection.write(request("PRACK").substr(2));
    CHECK(wire.take() == Lines{"PRACK 1001"});
  }
  SUBCASE("a keep-alive") {
    connection.write("\r\n\r\n");
    connection.write(request("BYE"));
    CHECK(wire.take() == Lines{"opaque", "BYE 1001"});
  }
  SUBCASE("a line too long") {
    connection.write("PROXY " + std::string(200, 'x') + "\r\n" + request("BYE"));
    CHECK(wire.take() == Lines{"opaque", "BYE 1001"});
  }
  SUBCASE("a length that no balancer sends") {
    connection.write(std::string{"\r\n\r\n\0\r\nQUIT\n\x21\x11\xff\xff", 16} + request("BYE"));
    const Lines seen = wire.take();
    CHECK(std::ranges::count(seen, "proxy") == 0);
    CHECK(std::ranges::count(seen, "BYE 1001") == 1);
  }
  SUBCASE("a header later in the connection") {
    connection.write(request("BYE") + "PROXY UNKNOWN\r\n" + request("BYE"));
    CHECK(wire.take() == Lines{"BYE 1001", "opaque", "BYE 1001"});
  }
}

TEST_CASE("behind a PROXY header, the SBC's part of a TLS handshake is shown and an alert is not") {
  for (const bool accepts : {true, false}) {
    Wire wire;
    Connection connection{wire, phone_to_sbc(5061)};
    connection.open();
    connection.write("PROXY UNKNOWN\r\n\x16\x03\x01" + be16(2) + "hi");
    CHECK(wire.take() == Lines{"proxy", "opaque"});
    connection.answer((accepts ? "\x16\x03\x03" : "\x15\x03\x03") + be16(2) + "no");
    connection.answer("\x16\x03\x03" + be16(2) + "on");
    CHECK(wire.take() == (accepts ? Lines{"out opaque"} : Lines{}));
  }
}

TEST_CASE("a connection that the SBC opens is followed, between any two ports") {
  for (const char* sbc : {"192.0.2.1:45000", "192.0.2.1:7777"}) {
    for (const char* peer : {"198.51.100.7:5060", "198.51.100.7:5099"}) {
      Wire wire;
      Connection connection{wire, {peer, sbc}};
      wire.send(syn(connection.flow.back(), connection.next_answer));
      connection.answer(request("REGISTER"));
      connection.write(response("REGISTER") + request("INVITE"));
      CHECK(wire.take() == Lines{"out REGISTER 1001", "200", "INVITE 1001"});
      CHECK(wire.transcript.last.peer.address == connection.flow.from.address);
      CHECK(wire.transcript.last.peer.port == connection.flow.from.port);
    }
  }
}

TEST_CASE("one that is older than the capture is followed from the SBC's next message") {
  Wire wire;
  Connection connection{wire, {"198.51.100.7:5060", "192.0.2.1:45000"}};
  connection.write(request("INVITE"));
  connection.answer(response("INVITE"));
  connection.write(request("BYE"));
  CHECK(wire.take() == Lines{"out 200", "BYE 1001"});
}

TEST_CASE("the other connections of the SBC's host are left alone") {
  Wire wire;
  Connection connection{wire, {"198.51.100.7:5060", "192.0.2.1:45000"}};
  SUBCASE("another protocol") { connection.answer("OPTIONS / HTTP/1.1\r\n\r\n"); }
  SUBCASE("a server on a port that is not listed") {
    connection.flow = {"198.51.100.7:5060", "192.0.2.1:5080"};
    connection.answer(response("INVITE"));
  }
  SUBCASE("SIP from outside with the SBC's address") {
    wire.receive(tcp(connection.flow.back(), 1, request("REGISTER")));
  }
  SUBCASE("ports that were once those of a SIP connection") {
    connection.answer(request("OPTIONS"));
    wire.take();
    wire.send(syn(connection.flow.back(), 5'000'000));
  }
  connection.write(request("INVITE"));
  CHECK(wire.take().empty());
}

}  // namespace sipsieve::test
