#include "sipsieve/net/decoder.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "sipsieve/net/deduplicator.hpp"
#include "support/packets.hpp"

namespace sipsieve::net {
namespace {

using namespace test;
using Payloads = std::vector<std::string>;

Flow v4_flow() { return {"198.51.100.7:5070", "192.0.2.1:5060"}; }
Flow v6_flow() { return {"[2001:db8:1::7]:5070", "[2001:db8::1]:5060"}; }
Flow tunnel_flow(int port = 0) { return {"10.0.0.1:1234", fmt::format("10.0.0.2:{}", port)}; }

std::string numbered_text(std::size_t size) {
  std::string text;
  while (text.size() < size) text += std::to_string(text.size()) + ' ';
  return text.substr(0, size);
}

// A decoder, and what came out of it for port 5060.
struct Decoding : PacketHandler {
  explicit Decoding(Decoder::Options options = {.tunnels = Tunnels::all(),
                                                .verify_checksums = true},
                    std::size_t max_datagrams = 64, std::size_t max_bytes = 1 << 20)
      : decoder(std::move(options), max_datagrams, max_bytes, Hasher{1}, *this) {}

  void handle(const Packet& packet) override {
    if (packet.destination.port != 5060) return;
    payloads.emplace_back(packet.payload);
    source = packet.source;
  }

  Payloads take(const std::string& frame, LinkType link = LinkType::raw) {
    decoder.decode({now, link, 0, frame});
    return std::exchange(payloads, {});
  }

  Payloads wait(Duration span) {
    decoder.advance(now += span);
    return std::exchange(payloads, {});
  }

  DecodeStats stats() const {
    DecodeStats totals;
    decoder.report(totals);
    return totals;
  }

  Decoder decoder;
  Instant now{1h};
  Payloads payloads;
  Endpoint source;
};

std::vector<std::string> tunnels_around(const std::string& packet) {
  const auto gre = [](const std::string& bytes) { return ip(tunnel_flow(), IPPROTO_GRE, bytes); };
  const std::string frame = ethernet(vlan(typed(packet)));
  return {
      ip(tunnel_flow(), packet[0] >> 4 == 4 ? IPPROTO_IPIP : IPPROTO_IPV6, packet),
      gre(be16(0) + typed(packet)),
      gre(be16(0xb000) + be16(0x6558) + zeros(12) + frame),     // Ethernet, all options
      gre(be16(0) + be16(0x88be) + frame),                      // ERSPAN I
      gre(be16(0x1000) + be16(0x88be) + zeros(4 + 8) + frame),  // ERSPAN II
      gre(be16(0x1000) + be16(0x22eb) + zeros(4 + 11) + be8(1) + zeros(8) + frame),  // ERSPAN III
      udp(tunnel_flow(kVxlanPort), be8(8) + zeros(7) + frame),
      udp(tunnel_flow(kGtpPort), be16(0x30ff) + zeros(6) + packet),
      udp(tunnel_flow(kGtpPort), be16(0x34ff) + zeros(9) + be8(0x85) + be32(0x0100'0000) + packet),
  };
}

}  // namespace

TEST_CASE("the sum is that of RFC 1071's example") {
  CHECK(internet_sum(be32(0x0001'f203) + be32(0xf4f5'f6f7)) == 0xddf2);
  CHECK(internet_sum(be16(0xffff) + be8(1)) == 0x0100);
}

TEST_CASE("every kind of link gives the same datagram") {
  for (const Flow& flow : {v4_flow(), v6_flow()}) {
    const std::string packet = udp(flow, "hello");
    const std::vector<std::pair<LinkType, std::string>> frames{
        {LinkType::raw, packet},
        {LinkType::ethernet, ethernet(typed(packet)) + zeros(9)},
        {LinkType::ethernet, ethernet(vlan(typed(packet)))},
        {LinkType::ethernet, ethernet(vlan(vlan(typed(packet)), 0x88a8))},
        {LinkType::ethernet, ethernet(vlan(pppoe(packet)))},
        {LinkType::ethernet, ethernet(be16(0x8847) + be32(0) + be32(0x100) + packet)},
        {LinkType::bsd_loopback, be32(0x1e00'0000) + packet},
        {LinkType::linux_cooked, zeros(14) + typed(packet)},
        {LinkType::linux_cooked2, cooked2(typed(packet), 2, 0)},
        {LinkType::linux_cooked2, cooked2(vlan(typed(packet)), 2, 0)},
        {LinkType::linux_cooked2,
         cooked2(typed(packet).substr(0, 2) + be16(0x4500) + typed(packet), 2, 0)},
    };
    for (const auto& [link, frame] : frames) {
      CAPTURE(&frame - &frames[0].second);
      Decoding decoding;
      CHECK(decoding.take(frame, link) == Payloads{"hello"});
      CHECK(decoding.source == flow.from);
    }
  }
}

TEST_CASE("a tunnel is opened only if it is asked for") {
  for (const Flow& flow : {v4_flow(), v6_flow()}) {
    for (const std::string& packet : tunnels_around(udp(flow, "hello"))) {
      Decoding open;
      CHECK(open.take(packet) == Payloads{"hello"});
      CHECK(open.source == flow.from);
      CHECK(Decoding{{}}.take(packet).empty());
    }
  }
}

TEST_CASE("a tunnel from a sender that is not listed stays shut") {
  const std::string frame = cooked2(typed(tunnels_around(udp(v4_flow(), "hello"))[0]), 2, 0);
  const auto taken_with = [&](const char* sender) {
    Decoding decoding{{Tunnels::all(), PrefixSet{{parse_prefix(sender).value()}}}};
    return decoding.take(frame, LinkType::linux_cooked2).size();
  };
  CHECK(taken_with("10.0.0.1") == 1);
  CHECK(taken_with("10.0.0.9") == 0);
}

TEST_CASE("tunnels do not nest without end") {
  std::string packet = udp(v4_flow(), "hello");
  for (int depth = 0; depth < 100; ++depth) packet = ip(tunnel_flow(), IPPROTO_IPIP, packet);
  CHECK(Decoding{}.take(packet).empty());
}

TEST_CASE("IPv6 extension headers are passed over") {
  const std::string headers = be8(IPPROTO_ROUTING) + zeros(7) + be8(IPPROTO_FRAGMENT) + be8(1) +
                              zeros(14) + be8(IPPROTO_DSTOPTS) + zeros(7) + be8(IPPROTO_UDP) +
                              zeros(7);
  CHECK(Decoding{}.take(ipv6(v6_flow(), IPPROTO_HOPOPTS,
                             headers + udp_datagram(v6_flow(), "hi"))) == Payloads{"hi"});
}

TEST_CASE("what the SBC's kernel would not deliver is not traffic") {
  Decoding decoding;
  const std::string packet = udp(v4_flow(), "hello");
  CHECK(decoding.take(ip(v4_flow(), IPPROTO_ICMP, be8(3) + zeros(7) + packet)).empty());
  CHECK(decoding.take(packet.substr(0, packet.size() - 1) + "!").empty());
  CHECK(decoding.take(std::string{packet}.replace(8, 1, be8(1))).empty());
  CHECK(decoding.take(ipv6(v4_flow(), IPPROTO_UDP, udp_datagram(v4_flow(), "poser"))).empty());
  CHECK(decoding.stats().malformed == 3);
}

TEST_CASE("a file's checksums are not held against it") {
  CHECK(Decoding{{}}.take(udp(v4_flow(), "hello").replace(26, 2, "??")) == Payloads{"hello"});
}

TEST_CASE("fragments in any order, some of them twice, make one datagram") {
  std::mt19937 random{3};
  Decoding decoding;
  for (int id = 0; id < 200; ++id) {
    const std::string text = numbered_text(900 + random() % 4000);
    auto packets = fragments(id % 2 == 0 ? v4_flow() : v6_flow(), text, id,
                             [&] { return 1 + random() % 100; });
    packets.push_back(packets[random() % packets.size()]);
    std::ranges::shuffle(packets, random);
    Payloads all;
    for (const std::string& packet : packets) {
      std::ranges::move(decoding.take(packet), std::back_inserter(all));
    }
    std::ranges::move(decoding.wait(1s), std::back_inserter(all));
    REQUIRE(all == Payloads{text});
  }
  CHECK(decoding.wait(2min).empty());
  CHECK(decoding.stats().bytes_held == 0);
}

TEST_CASE("a first fragment counts once, whether the rest is late or never comes") {
  Decoding decoding;
  const std::string text = numbered_text(2000);
  const auto packets = fragments(v4_flow(), text, 1);
  CHECK(decoding.take(packets[0]).empty());
  CHECK(decoding.wait(1s) == Payloads{text.substr(0, 1440)});
  CHECK(decoding.stats().fragments_incomplete == 1);
  CHECK(decoding.take(packets[1]).empty());
  CHECK(decoding.wait(2min).empty());
  CHECK(decoding.stats().datagrams_held == 0);
}

TEST_CASE("a tiny first fragment does not stand in for a datagram that is finished later") {
  Decoding decoding;
  const auto packets = fragments(v4_flow(), "8 bytes.", 1, [] { return 1; });
  decoding.take(packets[0]);
  CHECK(decoding.wait(5s) == Payloads{""});
  CHECK(decoding.take(packets[1]) == Payloads{"8 bytes."});
}

TEST_CASE("first fragments that share an id all count") {
  Decoding decoding;
  const std::string first = fragments(v4_flow(), numbered_text(2000), 0)[0];
  std::size_t count = 0;
  for (int i = 0; i < 50; ++i) count += decoding.take(first).size();
  CHECK(count + decoding.wait(1s).size() == 50);
}

TEST_CASE("fragments over a cap count against their sender, and a whole datagram still gets by") {
  const std::string text = numbered_text(2000);
  for (const auto& [datagrams, bytes] : {std::pair{10, 1 << 20}, std::pair{1000, 16'000}}) {
    Decoding decoding{{}, static_cast<std::size_t>(datagrams), static_cast<std::size_t>(bytes)};
    std::size_t count = 0;
    for (int id = 0; id < 100; ++id)
      count += decoding.take(fragments(v4_flow(), text, id)[0]).size();
    const DecodeStats stats = decoding.stats();
    CHECK(stats.datagrams_held <= 10);
    CHECK(stats.fragments_over_cap == count);
    CHECK(count + stats.datagrams_held == 100);
    const auto packets = fragments(v6_flow(), text, 1);
    decoding.take(packets[0]);
    CHECK(decoding.take(packets[1]) == Payloads{text});
  }
}

TEST_CASE("identical packets count as often as one place saw them") {
  Deduplicator sightings{16, 100ms};
  const Instant now{1h};
  int firsts = 0;
  for (const std::uint32_t place : {1, 1, 1, 2, 2, 3, 2, 3, 3}) {
    firsts += sightings.is_first(42, place, now) ? 1 : 0;
  }
  CHECK(firsts == 3);
  CHECK(sightings.is_first(42, 4, now + 1s));
}

}  // namespace sipsieve::net
