// Input: messages between the SBC and a few phones, each after a byte of flags and two for its
// size.
#include <fmt/core.h>

#include <array>

#include "sipsieve/config/read/load.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/policy/sink.hpp"
#include "support/packets.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

constexpr unsigned kFromSbc = 1;
constexpr unsigned kOverTcp = 2;
constexpr net::Address kTrustedPeer = net::Address::v4(0xc000'0203);

struct CheckedSink final : policy::Sink {
  int in_force = 0;

  void blocked(const policy::Block& block) override {
    ++in_force;
    require(!block.target.address.contains(kTrustedPeer), "a trusted address is never blocked");
    for (const std::string& text : {block.key, block.device, block.first_line, block.user_agent}) {
      require(is_text(text), "what a block quotes stays text");
    }
  }
  void ended(const policy::Block& /*block*/, End /*how*/, std::uint64_t /*dropped*/) override {
    require(--in_force >= 0, "no block ends twice");
  }
  void offences_changed(const policy::Offences& /*offences*/) override {}
  void registration_changed(const policy::Registration& /*made*/, Instant /*until*/) override {}
};

// Limits that a few messages can break, in tables that are quick to make.
config::SnapshotPtr tight_limits() {
  return config::load_texts(
             "trusted = ['192.0.2.3']\n"
             "caps = { senders = 1000, verified = 1000, blocks = 1000, offenders = 1000, "
             "rule_keys = 1000, calls = 1000, transactions = 1024, standing = 1000, failing = 1000 "
             "}",
             {{"system.toml",
               "device.per_minute = { registrations = 2, invites = 2, total_packets = 6 }\n"
               "failures = { wrong_passwords = 2, probes = 2, user_agents = ['scanner'] }"},
              {"accounts/acme.toml", "realms = ['acme.example']\ndevices.1001.tier = 0"},
              {"rules/calls.toml", "algorithm = 'connections'\nconn = 1\nkey = '{{ device }}'"}})
      .value();
}

void run_conversations(std::string_view input) {
  static const config::SnapshotPtr snapshot = tight_limits();
  CheckedSink sink;
  policy::Engine engine{snapshot, sink, Hasher{1}};
  Instant now{1h};
  while (!input.empty()) {
    using Delivery = net::Delivery;
    const unsigned flags = take_number(input);
    const std::string_view payload = take_bytes(input, take_number(input, 2));
    const bool tcp = (flags & kOverTcp) != 0;
    now += std::array<Duration, 4>{1ms, 500ms, 33s, 20min}.at(flags >> 6);
    engine.receive({.at = now,
                    .peer = {net::Address::v4(0xc000'0200 + (flags >> 2 & 3)),
                             static_cast<std::uint16_t>(5060 + (flags >> 4 & 3)),
                             tcp ? net::Transport::tcp : net::Transport::udp},
                    .direction = (flags & kFromSbc) != 0 ? Delivery::Direction::outbound
                                                         : Delivery::Direction::inbound,
                    .protocol = tcp ? Delivery::Protocol::tcp : Delivery::Protocol::udp,
                    .udp_length = static_cast<std::uint16_t>(tcp ? 0 : payload.size() + 8),
                    .payload = payload});
    engine.advance(now);
  }
  for (const policy::FailingName& name : engine.find_realm("acme.example").failing) {
    require(is_text(name.device) && is_text(name.user_agent), "a failing name stays text");
  }
  for (int day = 1; day <= 3; ++day) engine.advance(now + day * 24h);
  require(sink.in_force == 0, "every block ends");
}

Seeds conversation_seeds() {
  const auto step = [](unsigned flags, std::string_view start, std::string_view method, int cseq,
                       std::string_view more = {}, std::string_view to_tag = {}) {
    const std::string message = fmt::format(
        "{}\r\nv: SIP/2.0/UDP a;branch={}\r\nf: <sip:1001@acme.example>;tag=1\r\n"
        "t: <sip:1001@acme.example>{}\r\ni: c\r\nCSeq: {} {}\r\n{}\r\n",
        start, cseq, to_tag, cseq, method, more);
    return static_cast<char>(flags) + test::be16(message.size()) + message;
  };
  const auto asks = [&](const std::string& method, int cseq, std::string_view more = {},
                        std::string_view to_tag = {}) {
    return step(0, method + " sip:a SIP/2.0", method, cseq, more, to_tag);
  };
  const auto challenged = [&](int cseq) {
    return step(kFromSbc, "SIP/2.0 401 No", "REGISTER", cseq,
                fmt::format("WWW-Authenticate: Digest nonce=\"{}\"\r\n", cseq)) +
           asks("REGISTER", cseq + 1,
                fmt::format("Authorization: Digest username=1001, nonce=\"{0}\", response={0}\r\n",
                            cseq));
  };
  const std::string registered =
      asks("REGISTER", 1) + challenged(1) +
      step(kFromSbc, "SIP/2.0 200 OK", "REGISTER", 2, "m: <sip:1@192.0.2.0:5060>;expires=600\r\n");
  return {registered + asks("INVITE", 3) +
              step(kFromSbc, "SIP/2.0 200 OK", "INVITE", 3, "", ";tag=2") +
              asks("ACK", 3, "", ";tag=2") + asks("INVITE", 4) + asks("INVITE", 5) +
              asks("BYE", 6, "", ";tag=2"),
          asks("REGISTER", 1) + challenged(1) + challenged(2) + challenged(3),
          asks("OPTIONS", 1, "User-Agent: a scanner\x1b\r\n") +
              step(kFromSbc | kOverTcp, "INVITE sip:a SIP/2.0", "INVITE", 1) +
              step(kOverTcp, "SIP/2.0 180 Ringing", "INVITE", 1, "", ";tag=2")};
}

}  // namespace

const FuzzTarget kConversations{"conversations", conversation_seeds, run_conversations};

}  // namespace sipsieve::fuzz
