#pragma once

#include <linux/if_packet.h>

#include <string>
#include <utility>
#include <vector>

#include "capture/dispatcher.hpp"
#include "sipsieve/net/decoder.hpp"
#include "sipsieve/sip/identity.hpp"
#include "support/messages.hpp"
#include "support/packets.hpp"

namespace sipsieve::test {

using Lines = std::vector<std::string>;

// Writes each delivery as a line: "REGISTER 1001", "out 200", "connection", "proxy" or "opaque".
struct Transcript : net::Receiver {
  void receive(const net::Delivery& delivery) override {
    in_order = in_order && (times.empty() || times.back() <= delivery.at);
    times.push_back(delivery.at);
    last = delivery;
    const sip::Message message = sip::scan(delivery.payload);
    std::string line = delivery.direction == net::Delivery::Direction::outbound ? "out " : "";
    if (message.kind == sip::Kind::request) {
      sip::Identity identity;
      const bool named = read_identity(message, sip::Party::from, identity);
      line += fmt::format("{} {}", message.method_name, named ? identity.user() : "?");
    } else if (message.kind == sip::Kind::response) {
      line += std::to_string(message.status);
    } else if (delivery.kind == net::Delivery::Kind::proxy_header) {
      line += "proxy";
    } else {
      line += delivery.kind == net::Delivery::Kind::connection ? "connection" : "opaque";
    }
    lines.push_back(std::move(line));
  }

  Lines take() { return std::exchange(lines, {}); }

  Lines lines;
  std::vector<Instant> times;
  net::Delivery last;  // its payload is gone
  bool in_order = true;
};

inline net::PrefixSet prefixes(std::initializer_list<const char*> texts) {
  std::vector<net::Prefix> list;
  for (const char* text : texts) list.push_back(net::parse_prefix(text).value());
  return net::PrefixSet{list};
}

inline Flow phone_to_sbc(int port = 5060) {
  return {"198.51.100.7:40000", fmt::format("192.0.2.1:{}", port)};
}

// All that lies between the ring and policy, on a host with these interfaces.
struct Wire {
  enum Interface : std::uint8_t { uplink = 2, bridge, bridge_port, mirror_port };

  explicit Wire(capture::ReassemblyCaps room = {64, 64, 1 << 22})
      : dispatcher(room, Hasher{1}, transcript, &provenance, nullptr),
        decoder({.verify_checksums = true}, room.datagrams, room.fragment_bytes(), Hasher{1},
                dispatcher) {
    provenance.configure({{{uplink, "eth0", true, false, true},
                           {bridge, "br0", true, false, true},
                           {bridge_port, "veth0", true, true, false},
                           {mirror_port, "eth1", true, false, false}},
                          prefixes({"192.0.2.1", "2001:db8::1"})},
                         true, false);
    set_sbc(prefixes({"192.0.2.1", "2001:db8::1"}));
  }

  void set_sbc(net::PrefixSet addresses) {
    dispatcher.configure({std::move(addresses), {5060}, {5061}});
  }

  void show(const std::string& packet, Interface interface, int packet_type) {
    decoder.decode({now += 1us, net::LinkType::linux_cooked2, 0,
                    cooked2(typed(packet), interface, packet_type)});
  }
  void receive(const std::string& packet, Interface on = uplink) { show(packet, on, PACKET_HOST); }
  void send(const std::string& packet, Interface on = uplink) { show(packet, on, PACKET_OUTGOING); }
  void overhear(const std::string& packet, Interface on) { show(packet, on, PACKET_OTHERHOST); }

  void wait(Duration span) {
    decoder.advance(now += span);
    dispatcher.advance(now);
  }

  Lines take() { return transcript.take(); }

  net::DecodeStats stats() const {
    net::DecodeStats totals;
    decoder.report(totals);
    dispatcher.report(totals);
    return totals;
  }

  Transcript transcript;
  capture::Provenance provenance;
  capture::PacketDispatcher dispatcher;
  net::Decoder decoder;
  Instant now{1h};
};

}  // namespace sipsieve::test
