#pragma once

#include <fmt/core.h>

#include <map>
#include <string>
#include <string_view>

#include "sipsieve/capture/file/replay.hpp"
#include "sipsieve/net/delivery.hpp"

namespace sipsieve {

// UDP traffic between senders and an SBC, written in any order and played in order of time.
class ScriptedTraffic {
 public:
  static constexpr int kUnanswered = 0;

  // A request at `at`, and the SBC's answer a millisecond later.
  void request(Duration at, const std::string& sender, std::string_view method,
               const std::string& device, int status, const std::string& to = "") {
    const std::string headers = fmt::format(
        "From: <sip:{0}>;tag=1\r\nTo: <sip:{1}>\r\nCall-ID: {2}\r\nCSeq: 1 {3}\r\n"
        "Contact: <sip:phone@{4}>\r\nExpires: 3600\r\nContent-Length: 0\r\n\r\n",
        device, to.empty() ? device : to, messages_.size(), method, sender);
    const net::Endpoint peer = net::parse_endpoint(sender).value();
    messages_.insert({at, {peer, true, fmt::format("{} sip:sbc SIP/2.0\r\n{}", method, headers)}});
    if (status == kUnanswered) return;
    messages_.insert({at + 1ms, {peer, false, fmt::format("SIP/2.0 {} -\r\n{}", status, headers)}});
  }

  void registers(Duration at, const std::string& sender, const std::string& device) {
    request(at, sender, "REGISTER", device, 401);
    request(at + 20ms, sender, "REGISTER", device, 200);
  }

  void calls(Duration at, const std::string& sender, const std::string& caller,
             const std::string& called) {
    request(at, sender, "INVITE", caller, 200, called);
    request(at + 20ms, sender, "ACK", caller, kUnanswered, called);
    request(at + 3s, sender, "BYE", caller, 200, called);
  }

  ScriptedTraffic inbound_only() const {
    ScriptedTraffic half = *this;
    std::erase_if(half.messages_, [](const auto& each) { return !each.second.inbound; });
    return half;
  }

  // Returns the time of the last message.
  Instant play(net::Receiver& receiver) const {
    using Direction = net::Delivery::Direction;
    Instant now = capture::kReplayStart;
    for (const auto& [at, message] : messages_) {
      now = capture::kReplayStart + at;
      receiver.receive({.at = now,
                        .peer = message.peer,
                        .direction = message.inbound ? Direction::inbound : Direction::outbound,
                        .payload = message.text});
    }
    return now;
  }

 private:
  struct TimedMessage {
    net::Endpoint peer;
    bool inbound = true;
    std::string text;
  };

  std::multimap<Duration, TimedMessage> messages_;
};

}  // namespace sipsieve
